"""Calls functions in child processes.

A file can take minutes to read, outgrow the memory or crash a parser. A child bears all three, so
the process that answers requests stays quick and stays up.
"""

import queue
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ParamSpec, TypeVar

from uoms.core.errors import InputError, TooLargeError
from uoms.selection.execution.child_process import ChildDiedError, ChildProcess
from uoms.selection.execution.messages import SerializedCall
from uoms.selection.execution.supervisor import StoppedError

P = ParamSpec("P")
T = TypeVar("T")

_POLL_SECONDS = 0.05
_ENDED_FROM_OUTSIDE = (-9, -15)
"""SIGKILL and SIGTERM, which say nothing of the file."""
_KEEP_BELOW_MB = 512
"""A larger child is ended after its call, which is the one sure way to get the memory back."""


class SubprocessCaller(AbstractContextManager["SubprocessCaller"]):
    """Starts a child whenever none is idle, so callers decide how many run at once."""

    def __init__(
        self, memory_mb: int, seconds: float, preload: str = __name__, *, warm: bool = True
    ) -> None:
        """Each child imports the module `preload` as it starts. If `warm`, one starts at once."""
        self._memory_mb, self._seconds, self._preload = memory_mb, seconds, preload
        self._closing = False
        self._idle: queue.LifoQueue[ChildProcess] = queue.LifoQueue()
        if warm:
            self._idle.put(ChildProcess(self._preload))

    def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Return or raise what the function does. It must belong to one of the library's layers."""
        return self.run_until(lambda: False, self._seconds, function, *args, **kwargs)

    def run_until(
        self,
        should_stop: Callable[[], bool],
        seconds: float,
        function: Callable[P, T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """Do as `run`, with a time limit of its own. Raise `StoppedError` once it should stop."""
        child = self._take()
        try:
            child.send(SerializedCall.of((function, args, kwargs)))
            outcome: T | Exception = self._await(child, should_stop, seconds)
        except BaseException:
            child.kill()
            raise
        if self._closing or child.memory_mb() > _KEEP_BELOW_MB:
            child.kill()
        else:
            self._idle.put(child)
        if isinstance(outcome, MemoryError):
            raise self._too_large()
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _take(self) -> ChildProcess:
        while True:
            try:
                child = self._idle.get_nowait()
            except queue.Empty:
                return ChildProcess(self._preload)
            if child.alive:
                return child
            child.kill()

    def _await(self, child: ChildProcess, should_stop: Callable[[], bool], seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        try:
            while (reply := child.receive(_POLL_SECONDS)) is None:
                if should_stop():
                    raise StoppedError
                if self._closing:
                    raise InterruptedError("The service is stopping")
                if child.memory_mb() > self._memory_mb:
                    raise self._too_large()
                if time.monotonic() > deadline:
                    raise TooLargeError(
                        f"Reading the data takes longer than the limit of {seconds:g} s. "
                        "Give a part of it."
                    )
        except ChildDiedError as death:
            if death.code in _ENDED_FROM_OUTSIDE:
                raise InterruptedError(f"The work's process was ended ({death})") from None
            raise InputError(
                f"Reading the data ended its process ({death}). The file is damaged, or too "
                "large for the service's memory."
            ) from None
        assert reply.outcome is not None
        return reply.outcome.load()

    def _too_large(self) -> TooLargeError:
        return TooLargeError(
            f"Reading the data needs more memory than the limit of {self._memory_mb:,} MB. "
            "Give a part of it."
        )

    def __exit__(self, *exception: object) -> None:
        self._closing = True
        while not self._idle.empty():
            self._idle.get().kill()
