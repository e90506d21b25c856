"""Whether a budget leaves the time to score all the rows with the best candidates."""

import math
import time
from collections.abc import Sequence

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import GRACE_SHARE, seconds_until
from uoms.selection.workspace.failure_guard import FailureGuard

_TRIAL_ROWS = 1024
_NEGLIGIBLE_SECONDS = 1.0


class ExportBudget:
    """A candidate whose trial fails is recorded as failed."""

    def __init__(self, guard: FailureGuard, deadline: float, threads: int) -> None:
        self._guard, self._deadline, self._threads = guard, deadline, threads
        self._workspace, self._request = guard.workspace, guard.workspace.request.read()
        self._budget = self._request.options.budget_seconds or 0

    def skip_slow_leaders(self, order: Sequence[Candidate]) -> bool:
        """Skip all ahead of the first that is quick enough, or of the quickest; say if any were."""
        needed = {}
        for candidate in order:
            if (seconds := self._estimate(candidate)) is None:
                return True
            needed[candidate.name] = seconds
            if seconds <= self._seconds_left():
                break
        names = list(needed)
        slow = names[: names.index(min(names, key=needed.__getitem__))]
        for name in slow:
            self._workspace.failure(name).write(
                f"would take about {needed[name]:,.0f} s to score all the rows, which the budget "
                f"of {self._budget:g} s does not leave"
            )
        return bool(slow)

    def affordable(self, members: Sequence[Candidate]) -> list[str]:
        """Name the members of a blend, best first, that there is time for together, if any."""
        kept, spent = [], 0.0
        for member in members:
            seconds = self._estimate(member)
            if seconds is not None and spent + seconds <= self._seconds_left():
                kept.append(member.name)
                spent += seconds
        return kept

    def _seconds_left(self) -> float:
        return max(seconds_until(self._deadline) + GRACE_SHARE * self._budget, _NEGLIGIBLE_SECONDS)

    def _estimate(self, candidate: Candidate) -> float | None:
        return self._guard.run(candidate.name, lambda: self._trial(candidate), reads_files=True)

    def _trial(self, candidate: Candidate) -> float:
        """Time some rows, since the recorded time leaves out the searches that were shared."""
        detector, request = self._workspace.detector(candidate), self._request
        trial = self._workspace.read_split().series.head(_TRIAL_ROWS + detector.reach.back)
        started = time.perf_counter()
        detector.score(trial)
        seconds = (time.perf_counter() - started) * request.rows / len(trial)
        seconds /= math.sqrt(self._threads)  # They share the memory and the interpreter.
        if request.options.refits:
            seconds *= 1 if request.timeline is None else 2
            seconds += self._workspace.fitted(candidate.name).read().fit_seconds
        return seconds
