"""How a selection keeps to `budget_seconds`."""

import time
from dataclasses import dataclass
from typing import Self

FITTING_SHARE = 0.85
"""Of a budget; the rest is left for ranking and export."""
GRACE_SHARE = 0.1
"""The export may run this much over, rather than pass over the best candidate."""


def over_budget(seconds: float) -> str:
    return f"not finished within the budget of {seconds:g} s"


def seconds_until(deadline: float | None) -> float:
    return float("inf") if deadline is None else deadline - time.time()


@dataclass(frozen=True)
class Budget:
    seconds: float
    deadline: float
    """By `time.time` on this machine."""

    @classmethod
    def of(cls, seconds: float | None, started: float) -> Self | None:
        return None if seconds is None else cls(seconds, started + seconds)

    @property
    def fitting_is_over(self) -> bool:
        return seconds_until(self.deadline) < (1 - FITTING_SHARE) * self.seconds
