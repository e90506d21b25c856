"""Combine tables, kinds of fault and seeds into cases on disk."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.business.columns import Typed
from benchmarks.business.open_faults import OPEN_KINDS
from benchmarks.business.open_tables import OPEN_TABLES
from benchmarks.business.planting import Kind, plant
from benchmarks.business.sealed_faults import SEALED_KINDS
from benchmarks.business.sealed_tables import SEALED_TABLES
from benchmarks.business.tables import Table, write_csv

SEEDS = (0, 1)


class Case(NamedTuple):
    name: str
    seed: int
    path: Path
    untouched: Path
    truth: pd.DataFrame
    """It has `row`, `kind`, `columns`, `involved`, and the `original` row of a repeat."""


@dataclass(frozen=True)
class Suite:
    title: str
    tables: Sequence[Table]
    kinds: Sequence[Kind]
    tables_folder: str
    cases_folder: str

    def untouched(self, data: Path, table: Table) -> Path:
        return data / self.tables_folder / f"{table.name}.csv"

    def cases(self, data: Path, table: Table) -> Iterator[Case]:
        """Plant anew on every call, so that no case is older than the generator."""
        untouched = self.untouched(data, table)
        if not untouched.exists():
            raise FileNotFoundError(f"{untouched.parent} lacks a table. Run once with --fetch.")
        typed = Typed.of(table.read(untouched), table.ids, table.dates)
        for seed in SEEDS:
            frame, truth = plant(typed, self.kinds, zlib.crc32(f"{table.name}-{seed}".encode()))
            path = data / self.cases_folder / f"{table.name}-{seed}.csv"
            write_csv(frame, path)
            yield Case(table.name, seed, path, untouched, truth)


_ALL_KINDS = (*OPEN_KINDS, *SEALED_KINDS)
OPEN = Suite("Open tables, open kinds", OPEN_TABLES, OPEN_KINDS, "open/tables", "open/cases")
SEALED = (
    Suite("Sealed tables, all kinds", SEALED_TABLES, _ALL_KINDS, "sealed/tables", "sealed/cases"),
    Suite("Open tables, all kinds", OPEN_TABLES, _ALL_KINDS, "open/tables", "sealed/cases"),
)


def fetch(data: Path) -> None:
    for suite in (OPEN, *SEALED):
        for table in suite.tables:
            write_csv(table.extract(data / "packages"), suite.untouched(data, table))


def open_cases(data: str | Path) -> Iterator[Case]:
    """Yield each open table with faults of the open kinds, once for each seed."""
    for table in OPEN.tables:
        yield from OPEN.cases(Path(data), table)
