"""Which of a series' sensors are used, and which set its pace."""

import numpy as np
import pandas as pd

from uoms.table_io.base.table import Table
from uoms.table_io.profile.roles import LIKE_A_LABEL, reason_to_ignore
from uoms.table_io.timeline.stretches import Course


def with_little_data(
    course: Course, sensors: tuple[str, ...], max_gap: int, share: float
) -> list[str]:
    """Against the better-served sensors, since a machine may stand still most of the time.

    Time is counted in pieces as long as a gap that can be bridged, so a slow sensor lacks nothing.
    """
    pieces = course.ticks // (max_gap + 1)
    covered = np.array([len(pd.unique(pieces[~missing])) for missing in course.missing.T])
    least = max(1, share * np.quantile(covered, 0.75, method="nearest"))
    return [name for name, count in zip(sensors, covered, strict=True) if count < least]


def slow_ones(course: Course, sensors: tuple[str, ...]) -> tuple[str, ...]:
    """Those that usually skip lines. It is no sign of a standstill when they do."""
    skips = [np.diff(np.flatnonzero(~missing)) for missing in course.missing.T]
    usual = np.array([np.median(each) if len(each) else np.inf for each in skips])
    return tuple(
        name for name, skip in zip(sensors, usual, strict=True) if skip > 1.5 * usual.min()
    )


def like_labels(values: pd.Series, sensors: pd.Series) -> list[str]:
    """The sensors of a long table that would be taken for labels if they were columns."""
    counts = values.groupby(sensors, observed=True).nunique()
    pairs = pd.DataFrame({name: [0.0, 1.0] for name in counts.index[counts == 2]})
    table = Table(pairs, dict.fromkeys(pairs, "numeric"))
    return [name for name in pairs if reason_to_ignore(table, name) == LIKE_A_LABEL]
