"""Ends a child's step without ending the child, whose successor would import everything again."""

import _thread
import signal
from traceback import walk_stack
from types import FrameType

INTERRUPT = "interrupt"
"""The line by which a parent asks for the running step to end."""


class InterruptError(BaseException):
    """Ends a step. It is no Exception, so that it is never taken for a candidate's failure."""


class Interruption:
    """Raises InterruptError in the main thread, but only in an attempt and outside any import.

    Wherever it cannot, the parent soon kills the process instead.
    """

    def __init__(self) -> None:
        self._requested = self._allowed = False
        # A real SIGINT, sent to the whole group, is for the parent: it finds nothing requested.
        signal.signal(signal.SIGINT, self._handle)

    def request(self, requested: bool) -> None:
        """Ask for the interruption, or withdraw the request. Any thread may call this."""
        self._requested = requested
        if requested:
            _thread.interrupt_main()

    def allow(self, allowed: bool) -> None:
        self._allowed = allowed
        self._handle(signal.SIGINT, None)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._requested and self._allowed and not (frame and _is_importing(frame)):
            self._allowed = False
            raise InterruptError


def _is_importing(frame: FrameType) -> bool:
    return any("importlib._bootstrap" in each.f_code.co_filename for each, _ in walk_stack(frame))
