"""A token bucket per key, in this process's memory."""

import math
import time
from collections.abc import Callable

from fastapi import HTTPException


class RateLimiter:
    """A key may spend a whole minute's requests at once. Only the event loop calls this."""

    def __init__(self, per_minute: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_minute, self._clock = per_minute, clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def consume(self, key_id: str) -> None:
        moment, per_second = self._clock(), self._per_minute / 60
        left, since = self._buckets.get(key_id, (self._per_minute, moment))
        left = min(self._per_minute, left + (moment - since) * per_second)
        if left < 1:
            wait = math.ceil((1 - left) / per_second)
            raise HTTPException(
                429,
                f"The limit is {self._per_minute:,} requests a minute. Try again in {wait} s.",
                {"Retry-After": str(wait)},
            )
        self._buckets[key_id] = left - 1, moment
