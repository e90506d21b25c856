"""From scores to alarms, and the filters that thin those out."""

from typing import NamedTuple, Self

import numpy as np

from uoms.analyses.events.metrics.quantiles import quantiles
from uoms.analyses.events.metrics.roc import TIE
from uoms.analyses.events.metrics.windows import tolerance
from uoms.detectors.arrays import Flags, Floats, Scores


def are_labels(scores: Scores) -> bool:
    return all(bool(((part == 0) | (part == 1)).all()) for part in (scores[:64], scores))


class ThresholdRange(NamedTuple):
    """The 0.05 and 0.95 quantiles of some scores. α places a threshold between them."""

    low: float
    high: float

    @classmethod
    def of(cls, scores: Scores) -> Self:
        return cls(*quantiles(scores, 0.05, 0.95))

    def threshold(self, alpha: float) -> float:
        return self.low + alpha * (self.high - self.low)

    def flag(self, scores: Scores, alpha: float) -> Flags:
        """Flag scores at or above the threshold, or only above if nine in ten are the same."""
        rounding = TIE * max(abs(self.low), abs(self.high))
        if self.high - self.low <= rounding:
            return scores > self.high + rounding
        return scores >= self.threshold(alpha) - rounding


def non_trigger(times: Floats, alarms: Flags, pause: float) -> Flags:
    """Drop the alarms that follow a kept one within the pause. They do not lengthen it."""
    at = times[alarms]
    following = np.searchsorted(at, at + pause + tolerance(times), "right").tolist()
    kept, place = [], 0
    while place < len(at):
        kept.append(place)
        place = following[place]
    found = alarms.copy()
    found[alarms] = np.isin(at, at[kept])
    return found


def counter(times: Floats, alarms: Flags, length: float, count: int) -> Flags:
    """Keep an alarm if more than `count`, with itself, lie in the `length` that ends at it."""
    at, found = times[alarms], alarms.copy()
    earlier = np.searchsorted(at, at - length + tolerance(times), "right")
    found[alarms] = np.searchsorted(at, at, "right") - earlier > count
    return found
