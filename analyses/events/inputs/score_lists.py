"""Scores that come as lists or arrays, beside their times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uoms.analyses.events.inputs.source_table import SourceTable
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import TimeAxis, as_ticks
from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, Scores
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.arrow_objects import as_pandas
from uoms.table_io.types.epochs import LEAST_UNIX_TIME, numbers_as_times

SCORE = "score"
LARGEST = 1e150
"""Sums of larger numbers could overflow."""


@dataclass(frozen=True)
class ScoreSource:
    """The detectors that came from one source."""

    axis: TimeAxis
    series: dict[str, tuple[Floats, Scores]]
    notes: tuple[str, ...] = ()


def from_lists(
    scores: object, times: Any, options: EventOptions, limits: SizeLimits
) -> ScoreSource:
    scores, times = as_pandas(scores), as_pandas(times)
    if not isinstance(times, list | tuple | range | np.ndarray | pd.Series | pd.Index):
        raise InputError('"times" must be a list, with one time for each score.')
    if not len(times):
        raise InputError('"times" is empty. Give one time for each score.')
    if isinstance(scores, pd.DataFrame | Mapping):
        named = {str(name): as_pandas(own) for name, own in scores.items()}
    elif isinstance(scores, np.ndarray) and scores.ndim == 2:
        named = {f"{SCORE}_{number}": own for number, own in enumerate(scores.T, 1)}
    else:
        named = {str(getattr(scores, "name", None) or SCORE): scores}
    limits.check_shape(len(times), len(named) + 1)
    plain = np.arange(times.start, times.stop, times.step) if isinstance(times, range) else times
    if isinstance(times, pd.Series | pd.Index) and isinstance(times.dtype, np.dtype):
        plain = times.to_numpy()
    if isinstance(plain, np.ndarray) and plain.ndim != 1:
        raise InputError('"times" must have one dimension.')
    if isinstance(plain, np.ndarray) and plain.dtype.kind in "fiuM":
        axis = TimeAxis(plain.dtype.kind == "M", zoned=False)
        axis, ticks = _as_unix_time(axis, as_ticks(plain), options)
    else:
        # A name that the reader does not take for a sign of dates, so that numbers stay numbers.
        is_pandas = isinstance(times, pd.Series | pd.Index)
        column = pd.DataFrame({"times": times.array}) if is_pandas else {"times": times}
        table = SourceTable.read(column, options.scores_reading, limits)
        axis, ticks = read_axis(table, "times", options, dated=table.is_written_as_dates("times"))
    series = {name: (ticks, _numbers(name, own, len(ticks))) for name, own in named.items()}
    return ScoreSource(axis, series)


def _numbers(name: str, given: Any, count: int) -> Scores:
    """Check one detector's scores. None is missing, as is NaN in pandas; other NaN is an error."""
    what = "The scores" if name == SCORE else f'The scores of "{name:.80}"'
    try:
        scores = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        scores = np.empty(())
    if scores.ndim != 1:
        raise InputError(f"{what} must be a list of numbers. Give several as an object by name.")
    if len(scores) != count:
        raise InputError(f"{what} number {len(scores):,}, and the times {count:,}. Give one each.")
    if not max(scores.max(), -scores.min()) <= LARGEST:
        for place in np.flatnonzero(~(np.abs(scores) <= LARGEST)).tolist():
            if np.isnan(scores[place]) and (isinstance(given, pd.Series) or given[place] is None):
                continue
            raise InputError(
                f"{what} must be finite, but number {place + 1:,} is {scores[place]:g}. Leave "
                "that sample out, or mark it as missing with null (None in Python)."
            )
    return scores


def read_axis(
    table: SourceTable, name: str, options: EventOptions, *, dated: bool
) -> tuple[TimeAxis, Floats]:
    axis = TimeAxis(dated, dated and table.has_zone(name), table.typed.reading.date_format)
    return _as_unix_time(axis, table.ticks(name, dated=dated), options)


def _as_unix_time(axis: TimeAxis, ticks: Floats, options: EventOptions) -> tuple[TimeAxis, Floats]:
    """Take numbers of the right size for Unix time if a length has a unit, as 6h does."""
    if axis.dated or not any(each.unit for own in options.durations.values() for each in own):
        return axis, ticks
    dates = as_ticks(numbers_as_times(ticks))
    all_read = np.array_equal(np.isnan(dates), np.isnan(ticks))
    if all_read and np.nanmin(ticks, initial=np.inf) >= LEAST_UNIX_TIME:
        return TimeAxis(dated=True, zoned=True), dates
    return axis, ticks
