"""The main period of a series, from its autocorrelation."""

import numpy as np

from uoms.table_io.base.arrays import Floats
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import DAY, HOUR, MINUTE, MONTH, WEEK, in_seconds

MAX_STEPS = 1 << 18
MAX_COLUMNS = 24
MIN_CYCLES = 3
MIN_PERIOD = 4
MIN_SWING = 0.2
"""How far the correlation must climb back from its lowest point so far."""
USUAL_CYCLE = 64

_CALENDAR = (MINUTE, HOUR, DAY, WEEK, 12 * MONTH)


def calendar_periods(step: TimeStep) -> list[float]:
    """A minute, an hour, a day, a week and a year in steps, where the axis holds dates."""
    return [length / in_seconds(step) for length in _CALENDAR if step.dated]


def cycle_of(step: TimeStep, period: int | None) -> int:
    """Return the length that sizes windows: the period, or else the next unit of the calendar."""
    lengths = (round(length) for length in calendar_periods(step) if 20 <= length <= 400)
    return period or next(lengths, USUAL_CYCLE)


def find_period(values: Floats, ticks: Floats, step: TimeStep) -> int | None:
    """The shortest lag at which the columns repeat about as well as at any. Rows are in order."""
    # No lag reaches over a gap as long as the whole series, so it need not be laid out in full.
    places = np.append(0, np.minimum(np.diff(np.rint(ticks - ticks[0])), len(ticks)).cumsum())
    count = int(np.searchsorted(places, MAX_STEPS))
    columns = values[:count, np.unique(np.linspace(0, values.shape[1] - 1, MAX_COLUMNS, dtype=int))]
    found = [_autocorrelation(column, places[:count].astype(np.intp)) for column in columns.T]
    curves = sorted((c for c in found if c is not None), key=lambda c: -_swings(c).max())
    if not curves:
        return None
    # A few sensors that follow the day are enough, whatever the rest do.
    curve = np.mean(curves[: max(1, len(curves) // 3)], axis=0)
    swings = _swings(curve)
    if swings.max() < MIN_SWING + 3 / np.sqrt(count):
        return None
    first = int(np.argmax(swings >= 0.7 * swings.max()))
    lag = first + int(curve[first : first + 1 + first // 2].argmax())
    if lag >= len(curve) - 1:
        return None
    if calendar := [round(p) for p in calendar_periods(step) if abs(p / lag - 1) <= 0.04]:
        return calendar[0]
    # A drift that happens to turn a few times looks like a few cycles, of any odd length.
    convincing = swings[lag] >= MIN_SWING + 1.2 * np.sqrt(lag / places[count - 1])
    return lag * -(-MIN_PERIOD // lag) if convincing else None


def _swings(curve: Floats) -> Floats:
    """Measure the climb to each lag that correlates: from −0.5 back to 0 is no repeat."""
    return np.minimum(curve - np.minimum.accumulate(curve), 2 * curve)


def _autocorrelation(column: Floats, places: np.ndarray) -> Floats | None:
    """Autocorrelate the values, less their extremes and their trend, over the pairs that exist."""
    length, known = int(places[-1]) + 1, ~np.isnan(column)
    values, places = column[known], places[known]
    if len(values) < MIN_CYCLES * MIN_PERIOD:
        return None
    low, high = np.quantile(values, [0.01, 0.99], method="nearest")
    if not high / 2 - low / 2 > 0:
        return None
    values = (np.clip(values, low, high) / 2 - low / 2) / (high / 2 - low / 2)
    trend = np.vander(places / length, 3)
    values -= trend @ np.linalg.lstsq(trend, values)[0]
    if values.std() < 1e-6:
        return None
    laid_out = np.zeros((2, 1 << (length + length // 2).bit_length()))
    laid_out[0, places], laid_out[1, places] = values, 1
    sums, pairs = np.fft.irfft(np.abs(np.fft.rfft(laid_out)) ** 2)[:, : length // MIN_CYCLES + 2]
    curve: Floats = sums / np.maximum(pairs, pairs[0] / 3)
    return np.asarray(curve / curve[0])
