"""What it takes to keep a rate of false alarms: normal rows that the model has not seen."""

import math
from collections.abc import Iterator

from uoms.detectors.arrays import Scores
from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.selection.thresholds.fence import TableScores

MAX_SPAN_GAP = 3
"""Flagged rows with no more than this many others between them are one span, and one alarm."""

_LEAST_ALARMS = 3
"""With fewer rows than this above the threshold, the true rate may well be twice the wanted one."""


def summarise_normal(held_out: Scores, every: TableScores | None) -> ScoreQuantiles | None:
    """Leave out the rows that stand apart from `every` other, unless all are known to be good."""
    normal = held_out if every is None else held_out[held_out < every.apart()]
    return ScoreQuantiles.of(normal) if len(normal) else None


def rate_warnings(normal: ScoreQuantiles, rate: float) -> Iterator[str]:
    if (needed := math.ceil(_LEAST_ALARMS / rate) - 1) > normal.rows:
        how = "is extrapolated from" if rate * (normal.rows + 1) < 1 else "rests on"
        yield (
            f"There are too few rows to promise an alarm_rate of {rate:g}: it takes {needed:,} "
            f"that the model did not train on, and there are {normal.rows:,}. The threshold {how} "
            "their highest scores, and the true rate may be several times as high."
        )
