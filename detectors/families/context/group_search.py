"""Finds the groups that say most about a number, and the scale on which to read it."""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Floats, Indices
from uoms.detectors.families.context.regression import (
    LINEAR,
    SPREAD_PRIOR_ROWS,
    Regression,
    resolution,
    slope,
    transform,
)
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import WHOLE, Variable

_MOST_SHIFTS = _MOST_OTHERS = 2
_FIRST_GAIN, _FURTHER_GAIN, _TELLING_GAIN = 0.03, 0.02, 0.1
_ROWS_PER_SHIFT_LEVEL = 15
_MANY_ZEROS = 0.1
_LEAST_ROWS = 15


class Grouping(NamedTuple):
    groups: list[Variable]
    """The row's own group, and then any shifts."""
    loss: float
    """Minus the mean log-likelihood of a row, by the other rows. Less by 0.7 is half the spread."""


def _group_means(values: Floats, codes: Indices) -> Floats:
    return np.asarray((np.bincount(codes, values) / np.maximum(np.bincount(codes), 1))[codes])


def _held_out_loss(values: Floats, codes: Indices, floor: Floats) -> float:
    """Judge each row by a Laplace distribution about the mean of the others in its group."""
    values = values - values.mean()
    others = np.bincount(codes)[codes] - 1
    sums = np.bincount(codes, values)[codes] - values
    apart = (values - sums / np.maximum(others, 1))[others > 0]
    total = values.var()
    within = min(np.mean(apart**2), total) if len(apart) else total
    prior = within / max(total - within, total / 100, 1e-300) + 1e-9
    sizes = np.abs(values - sums / (others + prior))
    spreads = np.bincount(codes, sizes)[codes] - sizes + SPREAD_PRIOR_ROWS * sizes.mean()
    spreads = np.maximum(spreads / (others + SPREAD_PRIOR_ROWS), floor)
    return float(np.mean(np.log(spreads) + np.minimum(np.maximum(sizes, floor) / spreads, 8)))


class GroupSearch:
    """Compares groupings of some values, which have one entry for each of the searched rows."""

    def __init__(self, training: Training, values: Floats, floor: Floats, reads: list[int]) -> None:
        self._training, self._known = training, np.flatnonzero(~np.isnan(values))
        known = values[self._known]
        self._values = known.clip(*np.quantile(known, [0.005, 0.995]))
        self._floor = np.maximum(floor[self._known], 1e-100)
        self.usable = [each for each in training.groups if not set(each.columns) & set(reads)]
        self.whole = self.judge([WHOLE])

    def _codes(self, group: Variable) -> Indices:
        return self._training.searched.codes(group)[self._known]

    def judge(self, groups: list[Variable]) -> Grouping:
        own, *shifts = map(self._codes, groups)
        left, large = self._values, np.bincount(own)[own] >= 5
        for again in (False, True) if shifts else ():
            for codes in shifts:
                left = left - _group_means(left - again * large * _group_means(left, own), codes)
        # The shifts are not held out, and pay for their levels as in Akaike's criterion.
        levels = sum(map(self._training.distinct, groups[1:]))
        return Grouping(groups, _held_out_loss(left, own, self._floor) + levels / len(left))

    def singles(self) -> list[Grouping]:
        return sorted((self.judge([each]) for each in self.usable), key=lambda each: each.loss)

    def best(self, singles: list[Grouping]) -> Grouping:
        """Take the best group, and add coarse ones for as long as they help."""
        best = min([self.whole, *singles[:1]], key=lambda each: each.loss)
        if best.loss > self.whole.loss - _FIRST_GAIN:
            return self.whole
        most, distinct = len(self._known) / _ROWS_PER_SHIFT_LEVEL, self._training.distinct
        for _ in range(_MOST_SHIFTS):
            added = ([*best.groups, each] for each in self.usable if each not in best.groups)
            finest_first = (sorted(groups, key=distinct, reverse=True) for groups in added)
            tried = [self.judge(groups) for groups in finest_first if distinct(groups[1]) <= most]
            better = min(tried, key=lambda each: each.loss, default=best)
            if better.loss > best.loss - _FURTHER_GAIN:
                break
            best = better
        return best


class Scaled(NamedTuple):
    knee: float
    skips_zero: bool
    search: GroupSearch
    singles: list[Grouping]
    to_raw: float
    """Added to a loss, it gives that of the numbers as they are written, so that scales compare."""

    @property
    def loss(self) -> float:
        return min(each.loss for each in (self.search.whole, *self.singles[:1])) + self.to_raw


def best_scale(training: Training, target: Variable) -> Scaled | None:
    """Try a number as it is, and in logs. One that is often zero is judged where it is not."""
    values = training.searched.values(target)
    skips_zero = bool(np.mean(values == 0) > max(_MANY_ZEROS, 3 * _runner_up(values)))
    values = np.where(values == 0, np.nan, values) if skips_zero else values
    sizes = np.abs(values[~np.isnan(values) & (values != 0)])
    if len(sizes) < _LEAST_ROWS:
        return None
    unit, found = resolution(values), []
    knees = np.maximum(np.quantile(sizes, [0.01, 0.5]) * [0.5, 1], 3 * unit)
    for knee in dict.fromkeys([LINEAR, *knees]):
        slopes = slope(values, knee)
        search = GroupSearch(training, transform(values, knee), unit / 3 * slopes, target.columns)
        to_raw = -float(np.mean(np.log(slopes[~np.isnan(values)])))
        found.append(Scaled(float(knee), skips_zero, search, search.singles(), to_raw))
    return min(found, key=lambda each: each.loss)


def _runner_up(values: Floats) -> float:
    """Give the share of the commonest value other than zero."""
    counts = np.unique(values[~np.isnan(values) & (values != 0)], return_counts=True)[1]
    return float(counts.max(initial=0) / len(values))


def group_terms(training: Training, target: Variable) -> list[Regression]:
    """Judge a number by its best grouping, by a few other telling groups, and by the peers."""
    if (scaled := best_scale(training, target)) is None:
        return []
    best, whole = scaled.search.best(scaled.singles), scaled.search.whole
    telling = [each for each in scaled.singles if each.loss < whole.loss - _TELLING_GAIN]
    others = [each.groups for each in telling if each.groups != best.groups][:_MOST_OTHERS]
    others += [[each] for each in training.peers if each in scaled.search.usable]
    return [
        Regression.fit(training, target, scaled.knee, [*groups], skips_zero=scaled.skips_zero)
        for groups in dict.fromkeys(map(tuple, [best.groups, *others]))
    ]
