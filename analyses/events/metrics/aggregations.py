"""The ways in which a window's scores become one number."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from uoms.analyses.events.metrics.quantiles import quantiles
from uoms.analyses.events.metrics.windows import Windows
from uoms.core.errors import InputError
from uoms.core.ranges import positions_in
from uoms.detectors.arrays import Floats, Scores

Custom = Callable[[Scores], float]
"""A user's function of one window's scores, in time order."""

_STEEPNESS = 15
_WELL_FILLED = 200


def nab_weight(share: Floats) -> Floats:
    """Weigh a sample by the share of the window left before its event: a late alarm is no use."""
    return np.asarray(2 / (1 + np.exp(-_STEEPNESS * share)) - 1)


def _mean(windows: Windows, scores: Scores) -> Scores:
    return np.add.reduceat(scores, windows.firsts, dtype=np.float64) / windows.sizes


def _median(windows: Windows, scores: Scores) -> Scores:
    if len(scores) > _WELL_FILLED * len(windows.firsts):
        return np.array([quantiles(part, 0.5)[0] for part in np.split(scores, windows.firsts[1:])])
    codes = np.arange(len(windows.firsts)).repeat(windows.sizes)
    groups = pd.Categorical.from_codes(codes, pd.RangeIndex(len(windows.firsts)), validate=False)
    return np.array(pd.Series(scores, copy=False).groupby(groups, observed=False).median())


def _max(windows: Windows, scores: Scores) -> Scores:
    return np.maximum.reduceat(scores, windows.firsts)


def _weighted(windows: Windows, scores: Scores) -> tuple[Floats, Floats]:
    """For each positive window, the sums of the weighted scores and of the weights."""
    inside, sizes = positions_in(*windows.true_ranges), windows.sizes[windows.positive]
    before = windows.ends[windows.positive].repeat(sizes) - windows.times[inside]
    weights, firsts = nab_weight(np.maximum(before, 0) / windows.length), sizes.cumsum() - sizes
    return np.add.reduceat(weights * scores[inside], firsts), np.add.reduceat(weights, firsts)


def _nab(windows: Windows, scores: Scores) -> Scores:
    found, (sums, weights) = _mean(windows, scores), _weighted(windows, scores)
    plain = found[windows.positive]
    found[windows.positive] = np.divide(sums, weights, out=plain, where=weights > 0)
    return found


def _nab_sum(windows: Windows, scores: Scores) -> Scores:
    found = np.add.reduceat(scores, windows.firsts)
    found[windows.positive] = _weighted(windows, scores)[0]
    return found


# ccdf is the mean of whether each score is above τ, so it is given those in place of the scores.
AGGREGATIONS: dict[str, Callable[[Windows, Scores], Scores]] = {
    "mean": _mean,
    "median": _median,
    "max": _max,
    "ccdf": _mean,
    "nab": _nab,
    "nab_sum": _nab_sum,
}


def by_name(aggregations: tuple[str | Custom, ...]) -> dict[str, str | Custom]:
    """Key the aggregations by name. A function's own name gets a number if it is taken."""
    named: dict[str, str | Custom] = {}
    for number, each in enumerate(aggregations, 1):
        name = each if isinstance(each, str) else getattr(each, "__name__", "custom").strip("<>")
        taken = callable(each) and (name in named or name in aggregations)
        named[f"{name}_{number}" if taken else name] = each
    return named


def aggregate(how: str | Custom, windows: Windows, scores: Scores) -> Scores:
    if not len(scores):
        return scores
    if isinstance(how, str):
        return AGGREGATIONS[how](windows, scores)
    found = [how(part.copy()) for part in np.split(scores, windows.firsts[1:])]
    for each in found:
        if not isinstance(each, int | float | np.number | np.bool_) or not np.isfinite(each):
            raise InputError(
                f"The aggregation gave {each!r:.40} for a window. It must give a finite number, "
                "even for a window of one score."
            )
    return np.array(found, dtype=np.float64)
