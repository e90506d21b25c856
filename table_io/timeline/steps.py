"""The step of a time axis, and times counted in steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uoms.core.errors import InputError
from uoms.table_io.base.arrays import Floats, Indices
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import (
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    WEEK,
    Duration,
    in_seconds,
    in_words,
)

Times = NDArray[Any]
"""A time axis holds numbers, or datetime64[us]."""

ROWS = TimeStep(size=1, unit="rows")
IDLE_SECONDS = 8 * HOUR
GAP_STEPS = (8, 60)
"""The default `max_gap` is 8 hours, but within these many steps."""

_ROUND_SECONDS = np.array(
    [
        *(size * 10.0**power for power in range(-6, 0) for size in (1, 2, 5)),
        *(size * unit for unit in (1, MINUTE) for size in (1, 2, 5, 10, 15, 20, 30)),
        *(size * HOUR for size in (1, 2, 3, 4, 6, 8, 12)),
        DAY,
        WEEK,
    ]
)
_MOST_DISTANCES = 100_000
"""More different ones are rounded."""
_ROUNDING = 1e-7
_SLACK = 0.2
_MAX_GROWTH = 20
"""Filling in this many times the readings is a mistake, unless the result is small anyway."""
_SMALL_CELLS = 1 << 22


def _are_dates(times: Times) -> bool:
    return bool(times.dtype.kind == "M")


def _distances(times: Times) -> Floats:
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return np.asarray(steps / np.timedelta64(1, "s") if _are_dates(times) else steps)


def _origin(times: Times) -> float:
    if not _are_dates(times):
        return float(np.nanmin(times))
    return float(np.nanmin(times).astype("datetime64[D]").astype(np.int64) * DAY)


def find_step(sensors: Sequence[Times], *, for_a_grid: bool) -> TimeStep:
    """The median distance between times; given several sensors' times, the median sensor's.

    A grid for uneven readings is coarser than that, so that most of its steps hold one.
    """
    distances = sorted(filter(len, map(_distances, sensors)), key=np.median)
    if not distances:
        raise InputError("All the readings have the same time. Set kind to table.")
    typical, times = distances[len(distances) // 2], np.concatenate(sensors)
    size = float(np.quantile(typical, 0.5, method="lower"))
    coarser = for_a_grid and np.mean(np.abs(typical / size - 1) <= 0.2) < 0.5
    if coarser:
        size = float(np.quantile(typical, 0.8))
    if not _are_dates(times):
        return TimeStep(size=float(f"{size:.9g}"), unit="units", origin=_origin(times))
    months = round(size / MONTH)
    if months and abs(size - months * MONTH) <= 2.5 * DAY and (months > 1 or np.ptp(typical) > 0):
        return TimeStep(size=months, unit="months")
    near = _ROUND_SECONDS[np.abs(_ROUND_SECONDS / size - 1) <= 0.05]
    above = _ROUND_SECONDS[size <= _ROUND_SECONDS] if coarser else ()
    return TimeStep(size=[*near, *above, size][0], unit="seconds", origin=_origin(times))


def given_step(duration: Duration, times: Times) -> TimeStep:
    if not _are_dates(times):
        if duration.unit is not None or not duration.size:
            raise InputError("The time column holds numbers, so give step as a number above 0.")
        return TimeStep(size=duration.size, unit="units", origin=_origin(times))
    if duration.unit is None or duration.size < 1e-6:
        raise InputError("Give step as a time above 0 with its unit, such as 30s or 10min.")
    if duration.unit == "seconds":
        return TimeStep(size=duration.size, unit="seconds", origin=_origin(times))
    if duration.size % 1:
        raise InputError("Give step in whole months, or else in days.")
    return TimeStep(size=duration.size, unit="months")


def with_slack(step: TimeStep, times: Times) -> TimeStep:
    """Allow for jitter: a reading that is due on the hour may come a second early."""
    within = to_ticks(times[~np.isnan(times)], step) % 1
    early, on_time = np.mean(within > 1 - _SLACK), np.mean(within < _SLACK)
    jitters = early + on_time >= 0.9 and min(early, on_time) > 0
    return step.model_copy(update={"slack": _SLACK}) if jitters else step


def is_even(ticks: Floats) -> bool:
    distances = _distances(ticks)
    return len(distances) > 0 and bool(np.mean(np.abs(distances - 1) <= 0.2) >= 0.7)


class Distances:
    """Counts the distances between times, in steps. The times may come in several parts."""

    def __init__(self, step: TimeStep) -> None:
        self._step, self._values, self._counts = step, np.empty(0), np.empty(0)

    def add(self, times: Times) -> None:
        new = _distances(to_ticks(times, self._step))
        values = np.append(self._values, new)
        if len(self._values) > _MOST_DISTANCES:
            fractions, exponents = np.frexp(values)
            values = np.ldexp(fractions.round(4), exponents)
        self._values, places = np.unique(values, return_inverse=True)
        self._counts = np.bincount(places, np.append(self._counts, np.ones(len(new)))).astype(float)

    def usual(self) -> float:
        """Return the median, or 1 if there are too few to tell."""
        if (total := self._counts.sum()) < 10:
            return 1.0
        middle = np.searchsorted(self._counts.cumsum(), [(total - 1) // 2, total // 2], "right")
        return float(self._values[middle].mean())


def bridge(distances: Floats, max_gap: int, step: TimeStep, width: int, cells: int) -> Indices:
    """How many steps each reading stands for: itself, and the empty ones of a short gap after it.

    `distances` are to the next reading, and `cells` is how many values there are to spread.
    """
    counts = np.where((distances >= 1) & (distances - 1 <= max_gap), distances, 1)
    if (total := int(counts.sum())) * width > max(_MAX_GROWTH * cells, _SMALL_CELLS):
        raise InputError(
            f"Steps of {in_words(step)} would make {total:,} rows of {width:,} sensors from "
            f"{cells:,} readings. Set a longer step, or a shorter max_gap."
        )
    return counts.astype(np.intp)


def to_ticks(times: Times, step: TimeStep) -> Floats:
    """Each time in steps from the origin; NaN for a missing one."""
    if step.unit == "months":
        month = times.astype("datetime64[M]")
        # Under a whole month, so that month ends stay in their own step.
        within = (times - month) / np.timedelta64(32, "D")
        return np.asarray((month.astype(np.int64) + within) / step.size + step.slack)
    if step.unit == "seconds":
        since = times - np.datetime64(round(step.origin), "s")
        return np.asarray(since / np.timedelta64(1, "us") / (step.size * 1e6) + step.slack)
    with np.errstate(over="ignore"):
        ticks = (times - step.origin) / step.size
    return np.where(np.isfinite(ticks), ticks + step.slack, np.nan)


def whole_steps(ticks: Floats) -> Floats:
    """The step that each tick falls in. 0.3 / 0.1 is a hair under 3, and belongs to step 3."""
    return np.floor(ticks + _ROUNDING)


def to_times(steps: Floats, step: TimeStep) -> Times:
    """The time at which each step begins."""
    if step.unit == "months":
        return (steps * step.size).astype(np.int64).astype("datetime64[M]").astype("datetime64[us]")
    if step.unit == "seconds":
        since = np.rint(steps * (step.size * 1e6)).astype(np.int64).astype("timedelta64[us]")
        return np.asarray(np.datetime64(round(step.origin), "s") + since)
    return np.round(step.origin + steps * step.size, 12)


def usual_max_gap(step: TimeStep, ticks: Floats | None = None) -> int:
    """Return the default `max_gap`, which is longer if uneven `ticks` often lie steps apart."""
    fewest, most = GAP_STEPS
    steps = min(max(round(IDLE_SECONDS / in_seconds(step)), fewest), most) if step.dated else most
    if ticks is not None and len(distances := _distances(ticks)):
        steps = max(steps, round(fewest * float(np.quantile(distances, 0.75, method="lower"))))
    return steps
