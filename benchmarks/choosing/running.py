"""Runs the sets side by side, and keeps their selections, which two benchmarks share."""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.choosing import fitting
from benchmarks.choosing.cases import Case
from benchmarks.choosing.learning import series_priors
from benchmarks.harness import Harness, Result
from uoms.core.limits import Limits
from uoms.selection.auto.prior import Prior


def make_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=description)
    add = parser.add_argument
    add("--data", type=Path, nargs="+", required=True, help="folders whose manifest.csv lists sets")
    stale = "in its choosing/, delete judged and alarms after a change to the choice; else all"
    add("--cache", type=Path, default=Path(".benchmark-cache"), help=stale)
    add("--unseal", action="store_true", help="run the sealed families too; never to try an idea")
    return parser


@dataclass(frozen=True)
class Runner:
    harness: Harness
    processes: Executor

    def gather(self, part: str, work: Mapping[Case, Callable[[], Result]]) -> dict[Case, Result]:
        keys = [f"{part}/{case.key}" for case in work]
        found = self.processes.map(self.harness.cached, keys, work.values())
        return dict(zip(work, found, strict=True))

    def folder(self, case: Case) -> Path:
        return self.harness.cache / "selections" / case.key

    def select(self, cases: Sequence[Case]) -> dict[Case, Result]:
        return self.gather("auto", {c: partial(fitting.run_auto, c, self.folder(c)) for c in cases})


@contextmanager
def running(given: argparse.Namespace) -> Iterator[Runner]:
    workers = Limits.from_environment().workers
    with ProcessPoolExecutor(workers, get_context("spawn"), fitting.keep_to_one_core) as processes:
        yield Runner(Harness(given.data[0], given.cache / "choosing", []), processes)


def held_out_priors(runs: Mapping[Case, Result]) -> dict[str, dict[str, Prior]]:
    """Give each source of series the priors that the other sources teach."""
    sources = {case.family for case in runs if case.kind == "series"}
    return {source: series_priors(runs, [source]) for source in sources}
