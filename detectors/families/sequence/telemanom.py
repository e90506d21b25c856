"""Telemanom: smoothed forecast errors against a threshold that needs no distribution."""

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Scores, State
from uoms.detectors.base.detector import FitContext
from uoms.detectors.base.windows import floored_spread
from uoms.detectors.families.sequence.forecaster import ForecasterParams
from uoms.detectors.families.sequence.lstm import Recurrent
from uoms.detectors.preprocessing.series import Series

_DEVIATIONS = np.arange(2.5, 12, 0.5)
_THRESHOLD_ROWS = 4096


class TelemanomParams(ForecasterParams):
    prune: float = Field(
        0.13,
        ge=0,
        lt=1,
        description="Training peaks count as anomalies only above a drop of this share.",
    )


class Telemanom(Recurrent[TelemanomParams]):
    """An LSTM's exponentially smoothed error, over the column's threshold (Hundman et al., 2018).

    The score is the largest such ratio. Departures: one network forecasts all columns; each
    threshold is found and pruned once, on the training part, since the paper's moving one makes
    a score depend on its batch; the smoothing reaches back one `window` and no farther.
    """

    family = "Telemanom"

    @property
    def _history(self) -> int:
        return self.span // 2

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        return 2 * window

    def _calibrate(self, series: Series, ends: Indices, fitting: FitContext) -> State:
        if len(ends) > _THRESHOLD_ROWS:
            fitting.notes.append(f"set its thresholds on the last {_THRESHOLD_ROWS:,} windows")
        errors = self._smoothed_errors(series, np.sort(ends)[-_THRESHOLD_ROWS:])
        found = np.array([threshold(column, self.params.prune) for column in errors.T])
        return {"thresholds": np.maximum(found, floored_spread(errors))}

    def _score(self, series: Series, ends: Indices) -> Scores:
        ratios = self._smoothed_errors(series, ends) / self.state["thresholds"]
        return np.asarray(ratios.max(axis=1))

    def _smoothed_errors(self, series: Series, ends: Indices) -> Floats:
        length = self._history
        needed = series.around(ends, length - 1, 0)
        errors, at = np.abs(self._errors(series, needed)), np.searchsorted(needed, ends)
        weights = np.exp(-4 * np.arange(length) / length)
        return np.asarray(
            sum(w * errors[at - lag] for lag, w in enumerate(weights / weights.sum()))
        )


def threshold(errors: Floats, prune: float) -> float:
    """The cut that lowers the mean and the deviation most, for the fewest rows and runs above it.

    Pruning then raises it over every run whose peak does not stand clear of the peaks below.
    """
    mean, deviation = errors.mean(), errors.std()
    best, cut = -np.inf, float(errors.max())
    for limit in mean + _DEVIATIONS * deviation:
        if (above := errors > limit).any():
            rest = errors[~above]
            gain = (mean - rest.mean()) / mean + (deviation - rest.std()) / deviation
            if (merit := gain / (above.sum() + len(_run_starts(above)) ** 2)) > best:
                best, cut = merit, float(limit)
    if not (above := errors > cut).any():
        return cut
    peaks = np.maximum.reduceat(np.where(above, errors, 0), _run_starts(above))
    peaks = np.append(np.sort(peaks)[::-1], errors[~above].max())
    clear = np.flatnonzero(peaks[1:] < (1 - prune) * peaks[:-1])
    return max(cut, float(peaks[clear[-1] + 1 if len(clear) else 0]))


def _run_starts(flags: np.ndarray) -> Indices:
    return np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0) > 0)
