"""Give the benchmarks their arguments, labelled tables, cache and Markdown output."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

Result = dict[str, Any]


@dataclass(frozen=True)
class Harness:
    data: Path
    cache: Path
    tables: list[str]
    folder: str = "tables"

    @classmethod
    def from_arguments(
        cls,
        name: str,
        description: str,
        tables: Sequence[str] = (),
        folder: str = "tables",
        parents: Sequence[argparse.ArgumentParser] = (),
    ) -> "Harness":
        parser = argparse.ArgumentParser(
            f"python -m benchmarks.{name}", description=description, parents=parents
        )
        parser.add_argument(
            "--data",
            type=Path,
            required=True,
            help=f"a folder whose {folder}/NAME.parquet each have a 0/1 column called label",
        )
        parser.add_argument(
            "--cache",
            type=Path,
            default=Path(".benchmark-cache"),
            help="finished runs are kept here; delete it after changing the code",
        )
        parser.add_argument("--tables", nargs="+", help="only these")
        given = parser.parse_args()
        found = sorted(
            path.relative_to(given.data / folder).with_suffix("").as_posix()
            for path in (given.data / folder).rglob("*.parquet")
        )
        wanted = given.tables or list(tables) or found
        if not wanted or (missing := set(wanted) - set(found)):
            parser.error(f"{given.data / folder} lacks {', '.join(missing) if wanted else 'data'}")
        return cls(given.data, given.cache / name, wanted, folder)

    def read(self, table: str) -> pd.DataFrame:
        return pd.read_parquet(self.data / self.folder / f"{table}.parquet")

    def cached(self, key: str, run: Callable[[], Result]) -> Result:
        path = self.cache / f"{key}.json"
        if not path.exists():
            print(f"running {key}", file=sys.stderr, flush=True)
            text = json.dumps(run())
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        result: Result = json.loads(path.read_text())
        return result

    def cached_side_by_side(self, runs: Mapping[str, Callable[[], Result]]) -> dict[str, Result]:
        """Run and cache in parallel, which suits runs that use one core each."""
        calls = (joblib.delayed(self.cached)(key, run) for key, run in runs.items())
        results = joblib.Parallel(n_jobs=-1, batch_size=1)(calls)
        return dict(zip(runs, results, strict=True))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def show(cell: object) -> str:
        return "" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell)

    for row in chain([headings, ["---"] * len(headings)], rows):
        print(f"| {' | '.join(map(show, row))} |", flush=True)
    print()
