"""A sensor's usual day, for each kind of weekday. Cross-validation decides what is a cycle."""

from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from uoms.detectors.arrays import Floats, Indices
from uoms.table_io.timeline.durations import DAY

_MOST_BINS, _COARSE_BINS = 1440, 24
_MOST_DAYS, _LEAST_DAYS = 84, 3
_WIDTHS = (1, 3, 9, 27, 81)
_LEAST_GAIN, _LEAST_SPLIT_GAIN = 0.1, 0.04
_DISAGREEMENT = 5

Weekdays = frozenset[int]
"""Monday is 0."""
_WEEK: Weekdays = frozenset(range(7))
_APART = [frozenset(days) for days in ((5, 6), (4, 5), (3, 4), (6, 0), *zip(range(7)))]


class Cycle(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    days: tuple[int, ...] = Field(min_length=7, max_length=7)
    """The profile of each weekday, from Monday."""
    profiles: list[list[float]]
    """The usual values at even steps from midnight."""

    @model_validator(mode="after")
    def _require_profiles(self) -> Self:
        lengths = set(map(len, self.profiles))
        if set(self.days) != set(range(len(self.profiles))) or len(lengths) > 1 or 0 in lengths:
            raise ValueError("days and profiles do not match")
        return self

    def at(self, seconds: Floats) -> Floats:
        """Give the usual values at these Unix times of the local clock."""
        profiles = np.array(self.profiles)
        days, bins = _cells(seconds, profiles.shape[1])
        return np.asarray(profiles[np.array(self.days)[_weekday(days)], bins])


def _cells(seconds: Floats, bins: int) -> tuple[Indices, Indices]:
    return np.divmod(np.floor(seconds * (bins / DAY) + 1e-6).astype(np.intp), bins)


def _weekday(days: Indices) -> Indices:
    return (days + 3) % 7


def learn_cycle(seconds: Floats, values: Floats, step: float, *, weekly: bool) -> Cycle | None:
    """Return nothing unless other days foretell a day's values better than a constant does."""
    bins = min(max(1, int(DAY / step)), _MOST_BINS)
    days, fine = _by_day(seconds, values, bins)
    if np.isfinite(fine).mean(axis=1).sum() < _LEAST_DAYS * np.isfinite(fine).any(axis=0).mean():
        return None
    weekdays, kinds = _weekday(days), [_WEEK]
    if weekly:
        kinds = _sort_weekdays(_by_day(seconds, values, min(bins, _COARSE_BINS))[1], weekdays)
    parts = [fine[np.isin(weekdays, list(kind))] for kind in kinds]
    widths = [width for width in _WIDTHS if width == 1 or width <= bins / 8]
    errors, count = np.sum([_errors(part, widths) for part in parts], axis=0), len(fine.ravel())
    known = fine[np.isfinite(fine)]
    if not errors.min() < (1 - _gain(_LEAST_GAIN, count)) * np.abs(known - np.median(known)).sum():
        return None
    noise, overall = errors.min() / len(known), _profile(fine)
    profiles = [_profile(_settled(part, overall, noise)) for part in parts]
    return Cycle(
        days=tuple(next(i for i, kind in enumerate(kinds) if day in kind) for day in range(7)),
        profiles=[_smooth(each, widths[errors.argmin()]).tolist() for each in profiles],
    )


def _by_day(seconds: Floats, values: Floats, bins: int) -> tuple[Indices, Floats]:
    """Return the latest days that have readings, and for each the mean of every bin, or NaN."""
    days, places = _cells(seconds, bins)
    distinct, which = np.unique(days, return_inverse=True)
    first = max(0, len(distinct) - _MOST_DAYS)
    recent, size = which >= first, (len(distinct) - first) * bins
    cells = ((which - first) * bins + places)[recent]
    counts, sums = np.bincount(cells, minlength=size), np.bincount(cells, values[recent], size)
    means = np.where(counts, sums / np.maximum(counts, 1), np.nan)
    return distinct[first:], means.reshape(-1, bins)


def _gain(least: float, cells: int) -> float:
    """Give the share of the error that a change must save. Few cells save more by chance."""
    return max(least, 1.5 / float(np.sqrt(cells)))


def _sort_weekdays(days: Floats, weekdays: Indices) -> list[Weekdays]:
    """Set weekends or single weekdays apart, for as long as that foretells the days better."""
    error: Callable[[Weekdays], float] = cache(
        lambda kind: float(_errors(days[np.isin(weekdays, list(kind))], [1])[0])
    )
    kinds, wanted = [_WEEK], 1 - _gain(_LEAST_SPLIT_GAIN, days.size)
    while True:
        tried = [[*filter(None, (kind - apart for kind in kinds)), apart] for apart in _APART]
        tried.append(_APART[-7:])
        best = min(tried, key=lambda each: sum(map(error, each)) / wanted ** len(each))
        if not sum(map(error, best)) < wanted * sum(map(error, kinds)):
            return kinds
        kinds = best


def _errors(days: Floats, widths: list[int]) -> Floats:
    """Sum the errors of foretelling every other day by the rest, for each width of smoothing."""
    if len(days) < 2:
        return np.full(len(widths), np.inf)
    folds = [(days[first::2], _profile(days[1 - first :: 2])) for first in (0, 1)]
    each = [[np.nansum(np.abs(own - _smooth(other, w))) for w in widths] for own, other in folds]
    return np.asarray(np.sum(each, axis=0))


def _profile(days: Floats) -> Floats:
    """Give each bin's median over the days. A bin with no reading lies between its neighbours."""
    ordered, counts = np.sort(days, axis=0), np.isfinite(days).sum(axis=0)
    seen = np.flatnonzero(counts)
    medians = (ordered[(counts[seen] - 1) // 2, seen] + ordered[counts[seen] // 2, seen]) / 2
    return np.asarray(np.interp(np.arange(len(counts)), seen, medians, period=len(counts)))


def _settled(days: Floats, overall: Floats, noise: float) -> Floats:
    """Where just two days disagree, one may hold a fault, so the overall profile gets a vote."""
    disagree = np.fmax.reduce(days) - np.fmin.reduce(days) > _DISAGREEMENT * noise
    disputed = disagree & (np.isfinite(days).sum(axis=0) == 2)
    return np.vstack([days, np.where(disputed, overall, np.nan)])


def _smooth(profile: Floats, width: int) -> Floats:
    return np.convolve(np.pad(profile, width // 2, mode="wrap"), np.ones(width), "valid") / width
