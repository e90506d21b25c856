"""Verdicts on incidents, as a refit uses them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uoms.analyses.events.time_axis import as_ticks
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.table import Table


class SpanVerdict(NamedTuple):
    """Both ends belong to it. They are Unix microseconds, numbers, or else row numbers."""

    start: float
    end: float
    is_anomaly: bool


def within(ticks: Floats, spans: Sequence[SpanVerdict]) -> Flags:
    starts, ends = np.sort(np.reshape([span[:2] for span in spans], (-1, 2)), axis=0).T
    return np.searchsorted(starts, ticks, "right") > np.searchsorted(ends, ticks, "left")


def apply_verdicts(
    table: Table, time_column: str | None, verdicts: Sequence[SpanVerdict]
) -> tuple[Table, list[tuple[float, float]]]:
    """Leave out the rows of true incidents, and list the false ones' spans that the table has."""
    frame, warnings = table.frame, list(table.warnings)
    ticks = np.arange(float(len(frame)))
    if time_column in frame:
        ticks = as_ticks(frame[time_column].to_numpy())
    if not verdicts or np.isnan(ticks).all():
        return table, []
    first, last = np.nanmin(ticks), np.nanmax(ticks)
    held = [each for each in verdicts if each.end >= first and each.start <= last]
    faulty = within(ticks, [each for each in held if each.is_anomaly])
    if 2 * faulty.sum() > len(frame):
        warnings.append("Confirmed incidents cover most of these rows, so none was left out.")
    elif faulty.any():
        warnings.append(f"{faulty.sum():,} rows are in confirmed incidents, and were left out.")
        frame = frame[~faulty].reset_index(drop=True)
    normal = [(each.start, float(min(each.end, last))) for each in held if not each.is_anomaly]
    return replace(table, frame=frame, warnings=tuple(warnings)), normal
