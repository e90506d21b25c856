"""How many standard deviations out a row's farthest value is, once its column's skew is undone.

Each side of a column is fitted with Tukey's g distribution, which runs from the normal to the
lognormal and beyond. So the long tail of amounts counts for little, and a slipped digit for much.
"""

import numpy as np

from uoms.detectors.arrays import Floats, Rows, Scores, State

_LEVELS = np.array([0.8, 0.95])
_SKEWS = np.linspace(0.05, 4, 80)
_LEAST_SKEW = 0.02
_CHANCE_SKEW = 4
"""Divided by the root of the number of rows, this much skew may be chance."""
_BODY, _GAP = 0.88, 4
_SAME = 1e-9


def learn_tails(rows: Rows) -> State:
    medians = np.median(rows, axis=0)
    rates, skews = np.stack([_fit_side(rows - medians), _fit_side(medians - rows)], axis=1)
    return {"medians": medians, "rates": rates, "skews": skews}


def _fit_side(offsets: Rows) -> Floats:
    """Give each column's rate and skew. Values beyond a wide gap take no part."""
    from scipy.special import ndtri

    ordered, (count, width) = np.sort(offsets, axis=0), offsets.shape
    body = int(_BODY * count)
    gaps = np.diff(ordered[body:], axis=0) > _GAP * ordered[int(_LEVELS[0] * count)] + _SAME
    kept = body + 1 + np.vstack([gaps, np.ones(width, np.bool_)]).argmax(axis=0)
    near, far = np.take_along_axis(ordered, (_LEVELS[:, None] * kept).astype(np.intp), axis=0)
    # A side with hardly any values, as of a category, has no scale. It is left to the network.
    varies = near > _SAME
    near, far = np.where(varies, [near, far], 1)
    ratios = np.expm1(_SKEWS * ndtri(_LEVELS[1])) / np.expm1(_SKEWS * ndtri(_LEVELS[0]))
    skews = np.interp(far / near, ratios, _SKEWS) - _CHANCE_SKEW / np.sqrt(count)
    skews = np.maximum(skews, _LEAST_SKEW)
    return np.array([varies * np.expm1(skews * ndtri(_LEVELS[1])) / far, skews])


def farthest_value(rows: Rows, state: State) -> Scores:
    offsets = rows - state["medians"]
    high = offsets > 0
    rates, skews = np.where(high, *state["rates"]), np.where(high, *state["skews"])
    return np.asarray((np.log1p(np.abs(offsets) * rates) / skews).max(axis=1))
