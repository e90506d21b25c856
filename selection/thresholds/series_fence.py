"""The default threshold of a series: well above the usual peak of the held-out scores.

Neighbouring rows score alike, so it reads the highest score of each block of rows.
The constants were chosen on the open series.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Scores
from uoms.detectors.families.sequence.multiscale import LEAST_ALARM, MultiscaleKNN
from uoms.detectors.model.manifest import ModelMember, ScoreScaler
from uoms.detectors.preprocessing.encoding import Preprocessing

BLOCK = 32
_USUAL_PEAK = 0.75
_LEAST_BLOCKS = 4
_ABOVE_KNOWN_GOOD = 1.2


class Bounds(NamedTuple):
    times_usual: float
    lowest: float
    highest: float
    """A fault may fill most of the held-out rows, and must not lift the threshold over itself."""


_OF_MULTISCALE = Bounds(4, LEAST_ALARM, 50)
_OF_SEVERAL_SENSORS = Bounds(2, 3.5, 6)


def bounds_for(preprocessing: Preprocessing) -> Bounds:
    """Give the bounds of standard scores. One sensor's have no others to average their tail out."""
    if len(preprocessing.spans()) == 1:
        return Bounds(3, 3.5, 12)
    # A machine that is still settling has yet to show all that is normal for it.
    unsettled = any(baseline.unsettled for baseline in preprocessing.baselines)
    return Bounds(2, 7, 7) if unsettled else _OF_SEVERAL_SENSORS


def is_multiscale(members: Sequence[ModelMember]) -> bool:
    return [member.family for member in members] == [MultiscaleKNN.family]


def series_fence(
    held_out: Scores,
    members: Sequence[ModelMember],
    scale: ScoreScaler | None,
    bounds: Bounds = _OF_SEVERAL_SENSORS,
    *,
    known_good: bool = False,
) -> float:
    """`held_out` is in time order. `scale` standardises the scores of a member that is alone."""
    centre, unit = 0.0, 1.0
    if is_multiscale(members):
        bounds = _OF_MULTISCALE
    elif scale is not None:
        centre, unit = scale.centre, scale.unit
    scores = held_out[~np.isnan(held_out)]
    scores = np.sinh(scores.clip(-200, 200)) if scale is None else (scores - centre) / unit
    peaks = scores[len(scores) % BLOCK :].reshape(-1, BLOCK).max(axis=1, initial=-np.inf)
    usual = np.quantile(peaks, _USUAL_PEAK) if len(peaks) >= _LEAST_BLOCKS else 0
    fence = float(np.clip(bounds.times_usual * usual, bounds.lowest, bounds.highest))
    if known_good:
        fence = max(fence, _ABOVE_KNOWN_GOOD * scores.max(initial=0))
    return float(np.arcsinh(fence)) if scale is None else centre + unit * fence
