"""Finds the sensors of a series that have little data, report slowly, or hold labels."""

from itertools import compress

import numpy as np
import pandas as pd

from uoms.table_io.profile.roles import is_label_name
from uoms.table_io.timeline.stretches import OrderedLines


def sparse_sensors(
    ordered: OrderedLines, sensors: tuple[str, ...], max_gap: int, share: float
) -> list[str]:
    """Find sensors with little data beside the better-served ones, as a machine may mostly idle.

    Time is counted in pieces as long as a gap that can be bridged, so a slow sensor lacks nothing.
    """
    pieces = ordered.ticks // (max_gap + 1)
    covered = np.array([len(pd.unique(pieces[~missing])) for missing in ordered.missing.T])
    least = max(1, share * np.quantile(covered, 0.75, method="nearest"))
    return list(compress(sensors, covered < least))


def slow_sensors(ordered: OrderedLines, sensors: tuple[str, ...]) -> tuple[str, ...]:
    """Find the sensors that usually skip lines, whose silence is no sign of a standstill."""
    skips = [np.diff(np.flatnonzero(~missing)) for missing in ordered.missing.T]
    usual = np.array([np.median(each) if len(each) else np.inf for each in skips])
    return tuple(compress(sensors, usual > 1.5 * usual.min()))


def label_like_sensors(values: pd.Series, sensors: pd.Series) -> list[str]:
    """The sensors of a long table that would be taken for labels if they were columns."""
    counts = values.groupby(sensors, observed=True).nunique()
    return [name for name in counts.index[counts == 2] if is_label_name(name)]
