"""Whether a budget leaves the time to score all the rows with the best candidates."""

import math
import time
from collections.abc import Sequence
from functools import partial

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import GRACE_SHARE, seconds_until
from uoms.selection.workspace.attempts import Attempts
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import Request

_TRIAL_ROWS = 1024
_TOO_BRIEF_TO_MATTER = 1.0


def skip_slow_leaders(
    workspace: Workspace,
    order: Sequence[Candidate],
    deadline: float,
    threads: int,
    attempts: Attempts,
) -> bool:
    """Skip those ahead of the first that is quick enough, or else of the quickest. Were any?"""
    request, needed = workspace.request.read(), {}
    budget = request.options.budget_seconds or 0
    for candidate in order:
        estimate = partial(_export_seconds, workspace, request, candidate, threads)
        if (seconds := attempts.run(candidate.name, estimate, reads_files=True)) is None:
            return True
        needed[candidate.name] = seconds
        if seconds <= _seconds_left(request, deadline):
            break
    names = list(needed)
    slow = names[: names.index(min(names, key=needed.__getitem__))]
    for name in slow:
        workspace.failure(name).write(
            f"would take about {needed[name]:,.0f} s to score all the rows, which the budget of "
            f"{budget:g} s does not leave"
        )
    return bool(slow)


def affordable(
    workspace: Workspace,
    members: Sequence[Candidate],
    deadline: float,
    threads: int,
    attempts: Attempts,
) -> list[str]:
    """Those members of a blend, best first, that there is time for together. Maybe none."""
    request, kept, spent = workspace.request.read(), [], 0.0
    for member in members:
        estimate = partial(_export_seconds, workspace, request, member, threads)
        seconds = attempts.run(member.name, estimate, reads_files=True)
        if seconds is not None and spent + seconds <= _seconds_left(request, deadline):
            kept.append(member.name)
            spent += seconds
    return kept


def _seconds_left(request: Request, deadline: float) -> float:
    grace = GRACE_SHARE * (request.options.budget_seconds or 0)
    return max(seconds_until(deadline) + grace, _TOO_BRIEF_TO_MATTER)


def _export_seconds(
    workspace: Workspace, request: Request, candidate: Candidate, threads: int
) -> float:
    """From a trial: its recorded time leaves out the searches that it shared."""
    detector = workspace.detector(candidate)
    trial = workspace.read_split().series.head(_TRIAL_ROWS + detector.reach.back)
    started = time.perf_counter()
    detector.score(trial)
    seconds = (time.perf_counter() - started) * request.rows / len(trial)
    seconds /= math.sqrt(threads)  # They share the memory and the interpreter.
    if request.options.refit:
        seconds *= 1 if request.timeline is None else 2
        seconds += workspace.fitted(candidate.name).read().fit_seconds
    return seconds
