"""Limits how many slow requests run at once."""

from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

import anyio

T = TypeVar("T")


class PerKeyLimiter:
    """Slow requests wait here without a thread, so that they cannot crowd out the quick ones."""

    def __init__(self, per_owner: int) -> None:
        self._owners = defaultdict[str, anyio.Semaphore](lambda: anyio.Semaphore(per_owner))
        # One more than any owner may take, so that no owner alone can keep the others waiting.
        self._threads = anyio.CapacityLimiter(per_owner + 1)

    async def run(self, owner: str, work: Callable[[], T]) -> T:
        async with self._owners[owner]:
            return await anyio.to_thread.run_sync(work, limiter=self._threads)
