"""Repeats a task in the background, through any outage."""

import logging
import threading
from collections.abc import Callable
from typing import Self

from uoms.storage.database import UNAVAILABLE, cause_of

_EXIT_SECONDS = 10

_log = logging.getLogger(__name__)


class PeriodicTask:
    def __init__(self, name: str, work: Callable[[], None], seconds: float) -> None:
        self._name, self._work, self._seconds = name, work, seconds
        self._woken, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._repeat, name=f"uoms-{name}", daemon=True)

    def wake(self) -> None:
        """Run the work again now, without waiting for it."""
        self._woken.set()

    def _repeat(self) -> None:
        failing = False
        while not self._closing:
            self._woken.clear()
            try:
                self._work()
            except Exception as error:
                if not failing:
                    expected = isinstance(error, (*UNAVAILABLE, OSError))
                    message = "The %s is failing, and keeps trying: %s"
                    _log.error(message, self._name, cause_of(error), exc_info=not expected)
                failing = True
            else:
                if failing:
                    _log.info("The %s works again", self._name)
                failing = False
            self._woken.wait(self._seconds)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing = True
        self.wake()
        self._thread.join(_EXIT_SECONDS)
