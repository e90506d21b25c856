"""The time of `auto` beside that of `classic`, and of a round of review, on all the cores."""

import statistics
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import uoms
from benchmarks.choosing.cases import Case
from benchmarks.choosing.judging import ROUND
from benchmarks.harness import Harness, Result, print_table

T = TypeVar("T")

_ROUNDS = 3


def report_cost(harness: Harness, cases: Sequence[Case]) -> None:
    """Time the smallest, the middle and the largest upload of each kind."""
    lines = []
    for kind in sorted({case.kind for case in cases}, reverse=True):
        own = [case for case in cases if case.kind == kind and case.seed == 0]
        own.sort(key=lambda case: case.upload().frame.size)
        for case in dict.fromkeys([own[0], own[len(own) // 2], own[-1]]):
            found = harness.cached(f"cost/{case.key}", partial(_run, case))
            auto, classic, plain = (found[name] for name in ("auto", "classic", "plain"))
            figures = auto, classic, auto / classic, auto / plain, found["ask"], found["learn"]
            lines.append([case.name, found["shape"], *(f"{figure:.2f}" for figure in figures)])
    times = ["`auto`, s", "`classic`, s", "Ratio", "Ratio, `classic` without γGMM"]
    print_table(["Set", "Upload", *times, "Ask, s", "Learn, s"], lines)


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _run(case: Case) -> Result:
    upload = case.upload()
    select = partial(uoms.select, upload.frame, **upload.options)
    _, classic = _timed(partial(select, method="classic"))
    selection, auto = _timed(select)
    _, plain = _timed(partial(select, method="classic", contamination="iqr"))
    rounds = []
    for _ in range(_ROUNDS):
        questions, asking = _timed(partial(selection.review, ROUND))
        answers = [each | {"is_anomaly": upload.labels[each["row"]]} for each in questions]
        rounds.append((asking, _timed(partial(selection.feedback, answers))[1]))
    ask, learn = map(statistics.median, zip(*rounds, strict=True))
    seconds = {"auto": auto, "classic": classic, "plain": plain, "ask": ask, "learn": learn}
    return seconds | {"shape": "{:,} × {:,}".format(*upload.frame.shape)}
