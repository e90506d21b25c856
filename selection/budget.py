"""How a selection keeps to `budget_seconds`."""

import time
from dataclasses import dataclass, replace
from typing import Self

FITTING_SHARE = 0.85
"""Fitting gets this share of a budget; the rest is left for ranking and export."""
FIRST_STAGE_SHARE = 0.45
"""The first stage of a grid that has two gets this share of a budget."""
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
    """The deadline is by `time.time` on this machine."""
    fitting_share: float = FITTING_SHARE

    @classmethod
    def of(cls, seconds: float | None, started: float) -> Self | None:
        return None if seconds is None else cls(seconds, started + seconds)

    @property
    def for_first_stage(self) -> Self:
        return replace(self, fitting_share=FIRST_STAGE_SHARE)

    @property
    def fitting_is_over(self) -> bool:
        return seconds_until(self.deadline) < (1 - self.fitting_share) * self.seconds
