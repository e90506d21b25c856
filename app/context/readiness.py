"""Asks the database, the broker and the file store whether they work, and waits only briefly."""

import asyncio
import logging
from collections.abc import Callable

import anyio.to_thread
from fastapi import HTTPException

from uoms.storage.database import UNAVAILABLE, cause_of, is_full

SECONDS = 3.0

_log = logging.getLogger(__name__)


class Readiness:
    """Probes that come together share one check, whose thread no other request can take."""

    def __init__(self, checks: dict[str, Callable[[], None]]) -> None:
        self._checks = checks
        self._running: dict[str, asyncio.Task[str]] = {}

    async def require(self, *, without: str | None = None) -> None:
        """Raise 503, which names each part that is at fault."""
        names = [name for name in self._checks if name != without]
        for name in names:
            if name not in self._running or self._running[name].done():
                self._running[name] = asyncio.create_task(self._fault_of(name))
        faults = await asyncio.shield(asyncio.gather(*(self._running[name] for name in names)))
        if any(faults):
            raise HTTPException(503, " ".join(filter(None, faults)))

    async def _fault_of(self, name: str) -> str:
        try:
            # A frozen server keeps the thread until the client gives up, but not the probe.
            with anyio.fail_after(SECONDS):
                await anyio.to_thread.run_sync(
                    self._checks[name], abandon_on_cancel=True, limiter=anyio.CapacityLimiter(1)
                )
        except (*UNAVAILABLE, OSError) as error:
            # Anybody may ask, so addresses and paths go to the log alone.
            _log.warning("The %s is not ready: %s", name, cause_of(error) or "no answer in time")
            return f"The {name} {'is full' if is_full(error) else 'is not available'}."
        return ""
