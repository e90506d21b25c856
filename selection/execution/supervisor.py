"""Sees one step through, whatever its candidates do to the process that runs them."""

import contextlib
import logging
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.selection.execution.child_process import ChildDiedError, ChildProcess
from uoms.selection.execution.messages import Preload, RunStep
from uoms.selection.steps.libraries import CONCLUDE_MODULE
from uoms.selection.workspace.step import OUT_OF_MEMORY, Step

if TYPE_CHECKING:
    from uoms.selection.workspace.folder import Workspace

_POLL_SECONDS = 0.05
_INTERRUPT_SECONDS = 0.25
_START_SECONDS = 300.0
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
        self.child = ChildProcess()
        self._preloads = Preload(modules=[])
        self.has_torch = False
        """Whether the process has imported torch, or is about to."""

    @property
    def preloads_conclude(self) -> bool:
        return CONCLUDE_MODULE in self._preloads.modules

    def preload(self, preloads: Preload) -> None:
        self._preloads = preloads
        self.child.send(preloads)
        self.has_torch |= TORCH_MODULE in preloads.modules and not preloads.after_seconds

    def run(self, workspace: "Workspace", step: Step, should_stop: Callable[[], bool]) -> None:
        crashes: Counter[str | None] = Counter()
        while True:
            if should_stop():
                raise StoppedError
            if not self.child.alive:
                self.child.kill()
                self.child, self.has_torch = ChildProcess(), False
                self.child.send(self._preloads)
            self.has_torch |= step.neural
            try:
                return self._watch(RunStep(workspace=str(workspace.root), step=step), should_stop)
            except _LostError as lost:
                self.child.kill()
                crashes[lost.attempt] += 1
                if lost.crashed and crashes[lost.attempt] <= _CRASHES_ALLOWED:
                    continue
                if lost.attempt is None:
                    raise StepCrashedError(step, lost.reason) from None
                # A worker that was taken for dead must not undo what its successor has fitted.
                if step.kind != "fit" or not workspace.is_settled(lost.attempt):
                    workspace.failure(lost.attempt).write(lost.reason)

    def _watch(self, instruction: RunStep, should_stop: Callable[[], bool]) -> None:
        child, limits, kind = self.child, self._limits, instruction.step.kind
        attempt, since = None, time.monotonic()
        child.send(instruction)
        while True:
            try:
                reply = child.receive(_POLL_SECONDS)
            except ChildDiedError as death:
                killed = "was killed, most likely for lack of memory"
                reason = killed if death.code == -_SIGKILL else f"crashed its process ({death})"
                raise _LostError(attempt, reason, crashed=True) from None
            if reply is not None:
                match reply.event:
                    case "done":
                        return
                    case "refused":
                        raise InputError(reply.text)
                    case "failed":
                        if reply.traceback:
                            _log.error("Step %s failed\n%s", kind, reply.traceback)
                        raise StepError(f"The {kind} step {reply.text}", reply.errno)
                attempt, since = reply.text, time.monotonic()
            if should_stop():
                self._stop()
                raise StoppedError
            if not child.ready and time.monotonic() - since > _START_SECONDS:
                raise _LostError(None, f"had no process: none started in {_START_SECONDS:g} s")
            if attempt is not None and time.monotonic() - since > limits.candidate_seconds:
                raise _LostError(attempt, f"ran past the limit of {limits.candidate_seconds:g} s")
            if attempt is not None and child.memory_mb() > limits.candidate_memory_mb:
                raise _LostError(attempt, f"{OUT_OF_MEMORY} ({limits.candidate_memory_mb:,} MB)")

    def _stop(self) -> None:
        self.child.interrupt()
        deadline = time.monotonic() + _INTERRUPT_SECONDS
        with contextlib.suppress(ChildDiedError):
            while reply := self.child.receive(max(0, deadline - time.monotonic())):
                if reply.event != "attempt":
                    return
        self.child.kill()
