"""Tells a time series from a table of records that happen to have a date."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.table_io.base.arrays import Floats
from uoms.table_io.base.names import tidy_name
from uoms.table_io.base.options import RoleOptions
from uoms.table_io.base.table import Table
from uoms.table_io.profile.roles import FREE_TEXT, IDENTIFIER, IN_ID_COLUMNS, LABELS
from uoms.table_io.types.epochs import names_elapsed_time

_PROBED_ROWS, _PROBED_COLUMNS = 5_000, 50


def find_time_axis(
    table: Table, roles: RoleOptions, reasons: Mapping[str, str | None], ignored: Collection[str]
) -> str | None:
    """The best plausible axis among dates, then elapsed times; for a series, the best of all."""
    labels = (name for name in reasons if reasons[name] in LABELS.values())
    taken, needed = {*ignored, *map(tidy_name, roles.keep), *labels}, roles.kind == "series"
    elapsed = [name for name in table.types if name not in taken and _counts_time(table, name)]
    # Two clocks rise together, which says nothing about the measurements.
    features = [name for name in reasons if reasons[name] is None and name not in elapsed]
    # Records carry an ID or free text, and measurements seldom do.
    has_ids = bool({IDENTIFIER, IN_ID_COLUMNS, FREE_TEXT}.intersection(reasons.values()))
    ranked = sorted(varying_dates(table, ignored), key=lambda name: -_orderliness(table, name))
    for name in ranked:
        if _is_plausible(table, name, features, has_ids=has_ids):
            return name
    for name in elapsed:
        if needed or (_is_steady(table, name) and _has_memory(table, name, features)):
            return name
    return ranked[0] if needed and ranked else None


def varying_dates(table: Table, ignored: Collection[str]) -> list[str]:
    dates = [n for n, kind in table.types.items() if kind == "datetime" and n not in ignored]
    return [name for name in dates if table.frame[name].min() < table.frame[name].max()]


def _counts_time(table: Table, name: str) -> bool:
    """Whether a column of numbers is named like elapsed time, and never falls."""
    if table.types[name] != "numeric" or not names_elapsed_time(name):
        return False
    values = table.filled(name)
    filled = len(values) >= 0.8 * len(table.frame)
    return bool(filled and values.is_monotonic_increasing and values.nunique() > 2)


def seems_ordered(table: Table, features: list[str]) -> bool:
    """Whether rows with no dates were nevertheless written down in time order.

    Most columns then resemble their previous row. In a sorted table, only one or two do.
    """
    if "datetime" in table.types.values() or len(table.frame) < 50:
        return False
    lagged, squares = _lagged_ranks(_measurements(table, features).iloc[:_PROBED_ROWS])
    return bool(2 * (lagged > 0.5 * squares).sum() > np.count_nonzero(squares))


def _is_steady(table: Table, name: str) -> bool:
    """Whether a column rises evenly. Records sorted by a duration have repeats or uneven steps."""
    steps = np.diff(table.filled(name).to_numpy())
    return bool(np.mean(steps > 0) > 0.75 and _are_roughly_even(steps[steps > 0]))


def _are_roughly_even(steps: NDArray[np.number]) -> bool:
    """Whether most steps are near the median, as under half of those between random events are."""
    ratio = steps / np.median(steps)
    return bool(np.mean((ratio >= 0.5) & (ratio <= 2)) >= 0.65)


def _ticks(table: Table, name: str) -> NDArray[np.int64]:
    return np.asarray(table.filled(name).to_numpy("datetime64[us]").astype(np.int64))


def _steps(ticks: NDArray[np.int64]) -> NDArray[np.int64]:
    """The gaps between distinct times. A stable sort is quick on times that are in order."""
    steps = np.diff(np.sort(ticks, kind="stable"))
    return np.asarray(steps[steps > 0])


def _sorted_share(ticks: NDArray[np.int64]) -> float:
    steps = np.diff(ticks)
    steps = steps[steps != 0]
    return float(max((steps > 0).mean(), (steps < 0).mean())) if len(steps) else 0.0


def _orderliness(table: Table, name: str) -> float:
    ticks = _ticks(table, name)
    return round(_sorted_share(ticks) + (len(_steps(ticks)) + 1) / len(table.frame), 1)


def _is_plausible(table: Table, name: str, features: list[str], *, has_ids: bool) -> bool:
    ticks = _ticks(table, name)
    steps = _steps(ticks)
    if len(ticks) < 0.8 * len(table.frame) or len(steps) < 2:
        return False
    distinct = (len(steps) + 1) / len(ticks)
    in_order = _sorted_share(ticks) >= 0.9
    even = np.mean(np.abs(steps / np.median(steps) - 1) <= 0.15) >= 0.7
    if in_order and distinct > 0.75 and (even or (_are_roughly_even(steps) and not has_ids)):
        return True
    if even and distinct >= 0.9 and not has_ids:
        return True
    return (in_order or distinct > 0.75) and _has_memory(table, name, features)


def _has_memory(table: Table, name: str, features: list[str]) -> bool:
    """Whether some measurement resembles its own previous value, in time order."""
    times = table.frame[name].dropna().sort_values(kind="stable").drop_duplicates()
    numbers = _measurements(table, features).loc[times.index[:_PROBED_ROWS]]
    lagged, squares = _lagged_ranks(numbers)
    chance = max(0.3, 3.5 / np.sqrt(len(numbers)))
    return bool((lagged > chance * squares).any())


def _measurements(table: Table, features: list[str]) -> pd.DataFrame:
    numeric = [name for name in features if table.types[name] == "numeric"]
    return table.frame[numeric[:_PROBED_COLUMNS]]


def _lagged_ranks(numbers: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each column's rank correlation with its previous row, as numerator and denominator."""
    ranks = numbers.rank()
    centred = (ranks - ranks.mean()).fillna(0).to_numpy(np.float64)
    return (centred[1:] * centred[:-1]).sum(axis=0), (centred * centred).sum(axis=0)
