"""`contamination=legacy`: the threshold of uoms 0.1.0, read from the standard scores.

It aims at the best F1 on data that does hold anomalies, and so flags much of a clean table.
"""

import numpy as np

from uoms.detectors.arrays import TINY, Scores

SERIES_FENCE = 1.75
"""This is about 3.6 standard deviations above the training rows, were their scores normal. A
series' later rows may be anomalous for half their length, so their own spread says nothing."""

_LEAST_GROUP = 0.005
_GAP, _GAP_STEP, _GAP_FILL = 0.25, 0.02, 0.6


def table_share(scores: Scores) -> float:
    """The share to flag: a group that stands apart, or else a heavy tail, or else very few."""
    if np.ptp(scores) <= TINY:
        return 0.0
    ordered, usual = np.sort(scores), scores.mean() + scores.std()
    linear = np.sinh(ordered)
    linear = (linear - linear.mean()) / linear.std()
    heavy = np.mean(linear**3) > 1
    last, explained = _best_split(linear)
    if explained > 0.7:
        cut = ordered[last]
    elif heavy and explained > 0.5:
        cut = max(ordered[last], usual)
    elif (gap := _emptiest_band(ordered, usual)) is not None:
        cut = gap
    else:
        cut = usual if heavy else scores.mean() + 2.5 * scores.std()
    return float(np.mean(scores > cut))


def _best_split(standard: Scores) -> tuple[int, float]:
    """Split the upper half by Otsu (1979): give the last row below, and the variance explained."""
    count = len(standard)
    below = np.arange(1, count)
    explained = standard.cumsum()[:-1] ** 2 / (below * (count - below))
    allowed = explained[count // 2 : count - max(1, round(_LEAST_GROUP * count))]
    return count // 2 + int(allowed.argmax()), float(allowed.max())


def _emptiest_band(ordered: Scores, lowest: float) -> float | None:
    """The middle of a band of scores that holds far fewer rows than lie above it."""
    middles = np.arange(lowest, ordered[-1], _GAP_STEP)
    under, over = (np.searchsorted(ordered, middles + side) for side in (-_GAP, _GAP))
    above = len(ordered) - over
    fill = (over - under + 1) / np.maximum(above, 1)
    fill[above < _LEAST_GROUP * len(ordered)] = np.inf
    return float(middles[fill.argmin()]) if fill.min(initial=np.inf) <= _GAP_FILL else None
