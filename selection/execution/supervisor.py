"""Sees one step through, whatever its candidates do to the process that runs them."""

import contextlib
import logging
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.selection.execution.child import Child, ChildDiedError
from uoms.selection.execution.messages import Preload, RunStep
from uoms.selection.steps.libraries import TORCH
from uoms.selection.workspace.step import OUT_OF_MEMORY, Step

if TYPE_CHECKING:
    from uoms.selection.workspace.folder import Workspace

_POLL_SECONDS = 0.05
_INTERRUPT_SECONDS = 0.25
_CRASHES_ALLOWED = 1
"""A process can be killed from outside, so one death does not condemn the work it was doing."""
_SIGKILL = 9

_log = logging.getLogger(__name__)


class StoppedError(Exception):
    """The step was stopped on request. What it had finished is kept."""


class StepError(RuntimeError):
    """A step failed for a reason that is neither a candidate's nor the user's."""

    def __init__(self, message: str, errno: int | None = None) -> None:
        super().__init__(message)
        self.errno = errno


class StepCrashedError(StepError):
    """A step kept ending its process, outside any candidate's attempt."""

    def __init__(self, step: Step, reason: str) -> None:
        super().__init__(f"The {step.kind} step {reason}.")
        self.reason = reason


class _LostError(Exception):
    def __init__(self, attempt: str | None, reason: str, *, crashed: bool = False) -> None:
        self.attempt, self.reason, self.crashed = attempt, reason, crashed


class Supervisor:
    """Owns one child process, and replaces it when it has to be killed."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._child = Child()
        self._spare = Preload(modules=[])
        self.has_torch = False
        """Or is about to."""

    @property
    def alive(self) -> bool:
        return self._child.alive

    def preload(self, spare: Preload) -> None:
        self._spare = spare
        self._child.send(spare)
        self.has_torch |= TORCH in spare.modules and not spare.after_seconds

    def run(self, workspace: "Workspace", step: Step, should_stop: Callable[[], bool]) -> None:
        crashes: Counter[str | None] = Counter()
        while True:
            if should_stop():
                raise StoppedError
            if not self._child.alive:
                self._child.kill()
                self._child, self.has_torch = Child(), False
                self._child.send(self._spare)
            self.has_torch |= step.neural
            try:
                return self._watch(RunStep(workspace=str(workspace.root), step=step), should_stop)
            except _LostError as lost:
                self._child.kill()
                crashes[lost.attempt] += 1
                if lost.crashed and crashes[lost.attempt] <= _CRASHES_ALLOWED:
                    continue
                if lost.attempt is None:
                    raise StepCrashedError(step, lost.reason) from None
                # A worker that was taken for dead must not undo what its successor has fitted.
                if step.kind != "fit" or not workspace.is_settled(lost.attempt):
                    workspace.failure(lost.attempt).write(lost.reason)

    def _watch(self, instruction: RunStep, should_stop: Callable[[], bool]) -> None:
        child, limits = self._child, self._limits
        attempt, since = None, time.monotonic()
        child.send(instruction)
        while True:
            try:
                report = child.receive(_POLL_SECONDS)
            except ChildDiedError as death:
                killed = "was killed, most likely for lack of memory"
                reason = killed if death.code == -_SIGKILL else f"crashed its process ({death})"
                raise _LostError(attempt, reason, crashed=True) from None
            if report is not None:
                match report.event:
                    case "done":
                        return
                    case "refused":
                        raise InputError(report.text)
                    case "failed":
                        if report.traceback:
                            _log.error(
                                "Step %s failed\n%s", instruction.step.kind, report.traceback
                            )
                        raise StepError(
                            f"The {instruction.step.kind} step {report.text}", report.errno
                        )
                attempt, since = report.text, time.monotonic()
            if should_stop():
                self._stop()
                raise StoppedError
            if attempt is not None and time.monotonic() - since > limits.candidate_seconds:
                raise _LostError(attempt, f"ran past the limit of {limits.candidate_seconds:g} s")
            if attempt is not None and child.memory_mb() > limits.candidate_memory_mb:
                raise _LostError(attempt, f"{OUT_OF_MEMORY} ({limits.candidate_memory_mb:,} MB)")

    def _stop(self) -> None:
        self._child.interrupt()
        deadline = time.monotonic() + _INTERRUPT_SECONDS
        with contextlib.suppress(ChildDiedError):
            while report := self._child.receive(max(0, deadline - time.monotonic())):
                if report.event != "attempt":
                    return
        self._child.kill()

    def close(self) -> None:
        self._child.kill()
