"""Places rows that come without times where the trend and the cycle suit them best."""

import numpy as np

from uoms.detectors.arrays import Floats, Indices
from uoms.detectors.preprocessing.baseline.cycles import Cycle
from uoms.detectors.preprocessing.baseline.trends import Trend
from uoms.table_io.timeline.durations import DAY, WEEK

_MOST_PHASES, _LEAST_PIECE = 1 << 20, 14
_MOVED_IF = 0.5
"""A day leaves its place after the day before only for one with this share of the error."""


def place_on_trend(values: Floats, trend: Trend) -> Floats:
    """Give the rows the ticks, one step apart, at which the trend has their level."""
    steps, curve = np.arange(float(len(values))), trend.curves[0]
    known = values > 0 if curve.exponential else ~np.isnan(values)
    if not known.any():
        return trend.middle + steps
    risen = (
        np.log(values[known] / curve.level) if curve.exponential else values[known] - curve.level
    )
    return np.asarray(trend.middle + steps + np.median(risen / curve.slope - steps[known]))


def place_on_cycle(values: Floats, cycle: Cycle, step: float) -> Floats:
    """Give the cycle's values at the best phase. A day may have its own, as rows may be absent."""
    length = WEEK if len(cycle.profiles) > 1 else DAY
    phases = min(max(1, round(length / step)), _MOST_PHASES)
    usual, places = cycle.at(np.arange(float(phases)) * step), np.arange(len(values))
    spectra = np.fft.rfft([usual**2, -2 * usual])

    def errors(rows: Indices) -> Floats:
        """Sum the squared errors of these rows at every phase."""
        rows = rows[~np.isnan(values[rows])]
        folded = [np.bincount(rows % phases, each, phases) for each in (None, values[rows])]
        crossed = np.fft.irfft((spectra * np.fft.rfft(folded).conj()).sum(axis=0), phases)
        return np.asarray(crossed + values[rows] @ values[rows])

    shared = errors(places).argmin()
    for piece in np.array_split(np.arange(len(values)), _pieces(len(values), step)):
        own = errors(piece)
        places[piece] += own.argmin() if own.min() < _MOVED_IF * own[shared] else shared
    return usual[places % phases]


def _pieces(rows: int, step: float) -> int:
    return max(1, rows // max(round(DAY / step), _LEAST_PIECE))
