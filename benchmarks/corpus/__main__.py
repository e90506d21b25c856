"""The choice and the flags on a corpus of tables, cross-validated by family."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from benchmarks.choosing.cases import Case, list_cases
from benchmarks.choosing.fitting import keep_to_one_core
from benchmarks.choosing.learning import learn, store
from benchmarks.corpus.judging import Pool, judge
from benchmarks.corpus.report import report
from benchmarks.corpus.runs import VARIANTS, run_pool, run_rivals, run_stacker
from benchmarks.families import FOLDS, fold_of
from benchmarks.harness import Harness, Result
from benchmarks.stacker.weights import trained_weights
from uoms.core.limits import Limits
from uoms.detectors.families.stacker.network import WEIGHTS_FILE
from uoms.selection.auto.prior import shipped_prior


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.corpus", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="a folder whose manifest.csv lists the tables")
    stale = "delete a folder of its corpus after a change to what that holds"
    add("--cache", type=Path, default=Path(".benchmark-cache"), help=stale)
    add("--learn", action="store_true", help="only fit and store the prior for tables")
    add("--unseal", action="store_true", help="run the sealed families too; never to try an idea")
    return parser.parse_args()


def main() -> None:
    given = _arguments()
    harness = Harness(given.data, given.cache / "corpus", [])
    tables = [case for case in list_cases(given.data) if case.kind == "table" and not case.seed]
    cases = [case for case in tables if not case.sealed or (given.unseal and not given.learn)]
    weights = [trained_weights(tables, given.cache, fold) for fold in range(FOLDS)]

    def file(part: str, case: Case) -> Path:
        return harness.cache / part / f"{case.key}.npz"

    def work(part: str, case: Case) -> Callable[[], Result]:
        if part not in VARIANTS:
            return (
                partial(run_rivals, case)
                if part == "rivals"
                else partial(run_pool, case, file(part, case))
            )
        unseen_by = WEIGHTS_FILE if case.sealed else weights[fold_of(case.family)]
        return partial(run_stacker, case, file(part, case), part, unseen_by)

    runs: dict[Case, dict[str, tuple[Result, Path]]] = {case: {} for case in cases}
    workers = Limits.from_environment().workers
    with ProcessPoolExecutor(workers, get_context("spawn"), keep_to_one_core) as processes:
        for part in ("pool", "whole") if given.learn else ("pool", *VARIANTS, "rivals"):
            keys, calls = [f"{part}/{c.key}" for c in runs], [work(part, c) for c in runs]
            for case, result in zip(runs, processes.map(harness.cached, keys, calls), strict=True):
                runs[case][part] = result, file(part, case)
            runs = {case: own for case, own in runs.items() if own["pool"][0]}
    print(f"uoms refused {len(cases) - len(runs)} of {len(cases)} tables.\n")
    tasks = {c: Pool.read(own["pool"], own["whole"]).for_learning() for c, own in runs.items()}
    if given.learn:
        store("table", learn(tasks, "table"))
        return
    folds = [{c.family for c in runs if fold_of(c.family) == fold} for fold in range(FOLDS)]
    priors, lines = [learn(tasks, "table", fold) for fold in folds], {}
    for case, own in runs.items():
        prior = shipped_prior("table") if case.sealed else priors[fold_of(case.family)]
        lines[case.name] = judge(case, own, prior) | own["rivals"][0] | {"sealed": case.sealed}
    found = pd.DataFrame.from_dict(lines, orient="index")
    found.to_csv(harness.cache / "tables.csv")
    report(found)


if __name__ == "__main__":
    main()
