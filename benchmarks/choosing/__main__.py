"""How good the choice is: `auto` beside its rivals, with and without verdicts."""

import argparse
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.choosing import fitting
from benchmarks.choosing.cases import Case, list_cases
from benchmarks.choosing.cost import report_cost
from benchmarks.choosing.generated import list_tasks
from benchmarks.choosing.judging import judge
from benchmarks.choosing.learning import learn, store
from benchmarks.choosing.report import Runs, report
from benchmarks.harness import Harness, Result
from uoms.core.limits import Limits


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.choosing", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="a folder whose manifest.csv lists the sets")
    stale = "delete its choosing/judged after a change to the choice; after one to a fit, all"
    add("--cache", type=Path, default=Path(".benchmark-cache"), help=stale)
    add("--kind", choices=["table", "series"], help="only these sets")
    add("--learn", action="store_true", help="only fit and store the prior for series")
    add("--unseal", action="store_true", help="run the sealed families too; never to try an idea")
    return parser.parse_args()


def _gather(
    harness: Harness, processes: Executor, part: str, work: Mapping[Case, Callable[[], Result]]
) -> dict[Case, Result]:
    keys = [f"{part}/{case.key}" for case in work]
    return dict(zip(work, processes.map(harness.cached, keys, work.values()), strict=True))


def main() -> None:
    given = _arguments()
    harness = Harness(given.data, given.cache / "choosing", [])
    cases = [
        case
        for case in list_cases(given.data)
        if ("series" if given.learn else given.kind) in (None, case.kind)
        and (not case.sealed or (given.unseal and not given.learn))
    ]
    workers = Limits.from_environment().workers
    folders = {case: harness.cache / "selections" / case.key for case in cases}
    with ProcessPoolExecutor(workers, get_context("spawn"), fitting.keep_to_one_core) as processes:
        gather = partial(_gather, harness, processes)
        auto = gather("auto", {c: partial(fitting.run_auto, c, folders[c]) for c in cases})
        tasks = auto | gather("tasks", {t: partial(fitting.run_task, t) for t in list_tasks(cases)})
        if given.learn:
            store("series", learn(tasks, "series"))
            return
        # The prior for tables comes from the corpus, and has seen none of these.
        families = {case.family for case in cases if case.kind == "series" and not case.sealed}
        held_out = {family: learn(tasks, "series", [family]) for family in families}
        judging = {c: partial(judge, c, folders[c], held_out.get(c.family)) for c in cases}
        judged = gather("judged", judging)
        others = gather("others", {case: partial(fitting.run_others, case) for case in cases})
        classic = gather("classic", {case: partial(fitting.run_classic, case) for case in cases})
    report({c: Runs(auto[c], judged[c], classic[c], others[c]) for c in cases})
    report_cost(harness, cases)


if __name__ == "__main__":
    main()
