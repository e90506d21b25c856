"""Tells a time series from a table of records that happen to have a date."""

import numpy as np
from numpy.typing import NDArray

from table_io.table import Table


def find_time_axis(
    table: Table, dates: list[str], features: list[str], *, has_ids: bool, needed: bool
) -> str | None:
    """The best of the `dates` that is a plausible time axis; if one is `needed`, the best of all.

    `has_ids` says that rows carry an ID or free text, as records do and measurements seldom do.
    """
    ranked = sorted(dates, key=lambda name: -_orderliness(table, name))
    for name in ranked:
        if _is_plausible(table, name, features, has_ids=has_ids):
            return name
    return ranked[0] if needed and ranked else None


def _ticks(table: Table, name: str) -> NDArray[np.int64]:
    return np.asarray(table.frame[name].dropna().to_numpy("datetime64[us]").astype(np.int64))


def _sorted_share(ticks: NDArray[np.int64]) -> float:
    steps = np.diff(ticks)
    steps = steps[steps != 0]
    return float(max((steps > 0).mean(), (steps < 0).mean())) if len(steps) else 0.0


def _orderliness(table: Table, name: str) -> float:
    ticks = _ticks(table, name)
    return round(_sorted_share(ticks) + len(np.unique(ticks)) / len(table.frame), 1)


def _is_plausible(table: Table, name: str, features: list[str], *, has_ids: bool) -> bool:
    ticks = _ticks(table, name)
    steps = np.diff(np.unique(ticks))
    if len(ticks) < 0.8 * len(table.frame) or len(steps) < 2:
        return False
    distinct = (len(steps) + 1) / len(ticks)
    in_order = _sorted_share(ticks) >= 0.9
    ratio = steps / np.median(steps)
    even = np.mean(np.abs(ratio - 1) <= 0.15) >= 0.7
    # Events that arrive at random have under half of their steps this close to the median.
    roughly_even = np.mean((ratio >= 0.5) & (ratio <= 2)) >= 0.65
    if in_order and distinct > 0.75 and (even or (roughly_even and not has_ids)):
        return True
    if even and distinct >= 0.9 and not has_ids:
        return True
    return (in_order or distinct > 0.75) and _has_memory(table, name, features)


def _has_memory(table: Table, name: str, features: list[str]) -> bool:
    """Whether some measurement resembles its own previous value, in time order."""
    times = table.frame[name].dropna().sort_values(kind="stable").drop_duplicates()
    numeric = [feature for feature in features if table.types[feature] == "numeric"][:50]
    ranks = table.frame[numeric].loc[times.index[:5_000]].rank()
    centred = (ranks - ranks.mean()).fillna(0).to_numpy(np.float64)
    lagged = (centred[1:] * centred[:-1]).sum(axis=0)
    chance = max(0.3, 3.5 / np.sqrt(len(centred)))
    return bool((lagged > chance * (centred**2).sum(axis=0)).any())
