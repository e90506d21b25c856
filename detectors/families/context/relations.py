"""Sums, products and ratios that the numbers of a row keep to."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats
from uoms.detectors.families.context.base import ContextDetector, ContextParams
from uoms.detectors.families.context.group_search import GroupSearch, best_scale
from uoms.detectors.families.context.regression import (
    LINEAR,
    LOG,
    Regression,
    resolution,
    slope,
    transform,
)
from uoms.detectors.families.context.sparse_fit import correlations, demeaned, sparse_fit
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import WHOLE, Kind, Variable
from uoms.detectors.preprocessing.cells import CellColumn

RELATION_ROWS = 3000
MAX_FOR_PRODUCTS = 8

_LEAST_ROWS = 20
_FILLED = 0.8
_LEAST_GAIN, _EXACT_GAIN = 0.7, 4.0
"""A formula must narrow a number's spread so much, in logs: to a half, or to a fiftieth."""
_CENT, _FEW_EXCEPTIONS = 0.01, 0.02
_NEARLY_EXACT = 8
"""A number that follows from the others has a variance inflation factor far above this."""
_COSTS: dict[int, float] = {Kind.VALUE: 0.25, Kind.INTERVAL: 0.26, Kind.PRODUCT: 0.5}
"""An interval costs a little more than a column that holds it, since dates are optional."""
_GROUP_MUST_GAIN = 1.4


class Formula(NamedTuple):
    knee: float
    predictors: dict[Variable, float]
    groups: list[Variable]
    loss: float


class RelationParams(ContextParams):
    exact: bool = Field(
        False, description="Keep only plain formulas of amounts and counts that hold to the cent."
    )


class NumberRelations(ContextDetector[RelationParams]):
    """Finds numbers that follow from others, by a sum, a product or a ratio, also within a group.

    It flags the rows that break such a relation, as when quantity times price is not the amount.
    Departures from PyOD: none, since it has no such detector.
    """

    family = "NumberRelations"
    term_types = (Regression,)

    @classmethod
    def applies_to(cls, columns: Sequence[CellColumn]) -> bool:
        kinds = [column.kind for column in columns]
        return kinds.count("number") + (kinds.count("date") > 1) > 1

    def _find_terms(self, training: Training) -> Iterable[Term]:
        targets, exact = training.numbers + training.intervals, self.params.exact
        if exact:
            targets = [
                each for each in targets if resolution(training.searched.values(each)) >= _CENT
            ]
        if len(targets) < 2:
            return
        searches = [_FormulaSearch(training, targets, knee, exact) for knee in (LINEAR, LOG)]
        for target in targets:
            found = [formula for search in searches for formula in search.formulas(target)]
            best = min(found, key=lambda each: each.loss + len(each.predictors) / 10, default=None)
            if best is None or (alone := best_scale(training, target)) is None:
                continue
            if best.loss < alone.loss - (_EXACT_GAIN if exact else _LEAST_GAIN):
                term = Regression.fit(training, target, best.knee, best.groups, best.predictors)
                if not exact or term.exceptions(training.searched) <= _FEW_EXCEPTIONS:
                    yield term


class _FormulaSearch:
    """Looks for linear relations among the numbers as they are, or among their logarithms."""

    def __init__(
        self, training: Training, numbers: list[Variable], knee: float, exact: bool
    ) -> None:
        self._exact, groups = exact, [] if exact else training.groups
        self._training, self._knee, batch = training, knee, training.searched
        plain = [each.first for each in numbers if each.kind == Kind.VALUE]
        multiplied = knee == LINEAR and len(plain) <= MAX_FOR_PRODUCTS
        pairs = combinations(plain, 2) if multiplied else ()
        self._variables = numbers + [Variable(Kind.PRODUCT, *pair) for pair in pairs]
        self._costs = np.array([_COSTS[each.kind] for each in self._variables])
        columns = [transform(batch.values(each)[:RELATION_ROWS], knee) for each in self._variables]
        self._matrix = np.transpose(columns)
        self._codes = {each: batch.codes(each)[:RELATION_ROWS] for each in (WHOLE, *groups)}
        self._within = dict(self._correlations_within())

    def _correlations_within(self) -> Iterator[tuple[Variable, tuple[Floats, Floats, int]]]:
        """Give for each group the correlations within it, the columns' lengths, and its levels."""
        matrix = self._matrix.copy()
        for column in matrix.T:
            known = column[~np.isnan(column)]
            low, middle, high = np.quantile(known if len(known) else 0, [0.005, 0.5, 0.995])
            column[:] = np.nan_to_num(column, nan=middle).clip(low, high)
        for group, codes in self._codes.items():
            if (levels := len(np.unique(codes))) < len(codes) / 2:
                yield group, (*correlations(demeaned(matrix, codes)), levels)

    def formulas(self, target: Variable) -> Iterator[Formula]:
        place, known = self._variables.index(target), ~np.isnan(self._matrix)
        barred = {*target.columns, *self._training.sides}
        filled = known[known[:, place]].sum(axis=0) > _FILLED * known[:, place].sum()
        usable = [
            i
            for i in np.flatnonzero(filled).tolist()
            if barred.isdisjoint(self._variables[i].columns)
        ]
        rows = np.flatnonzero(known[:, [*usable, place]].all(axis=1))
        if not usable or len(rows) < max(_LEAST_ROWS, 3 * len(usable)):
            return
        if self._exact and self._inflation(WHOLE, [*usable, place]) < _NEARLY_EXACT:
            return
        matrix = self._matrix[rows][:, [*usable, place]]
        low, high = np.quantile(matrix, [0.002, 0.998], axis=0, method="nearest")
        inner = ((matrix >= low) & (matrix <= high)).all(axis=1)
        for group in dict.fromkeys([WHOLE, self._best_group(target, [*usable, place])]):
            codes = self._codes[group][rows[inner]]
            weights = sparse_fit(matrix[inner], codes, self._costs[usable])
            if weights and not (self._exact and any(each % 1 for each in weights.values())):
                found = {self._variables[usable[i]]: weight for i, weight in weights.items()}
                yield self._judged(target, found)

    def _inflation(self, group: Variable, places: list[int]) -> float:
        """Give the last one's variance over what the others leave of it, within the groups."""
        return float(abs(np.linalg.inv(self._within[group][0][np.ix_(places, places)])[-1, -1]))

    def _best_group(self, target: Variable, places: list[int]) -> Variable:
        """Find the group within which the other numbers leave least of the target unexplained."""
        left = {}
        for group, (_, lengths, levels) in self._within.items():
            if set(group.columns).isdisjoint(target.columns):
                free = max(len(self._matrix) - levels - len(places), 1)
                left[group] = lengths[places[-1]] / np.sqrt(self._inflation(group, places) * free)
        left[WHOLE] /= _GROUP_MUST_GAIN
        return min(left, key=left.__getitem__)

    def _judged(self, target: Variable, predictors: dict[Variable, float]) -> Formula:
        batch, knee = self._training.searched, self._knee
        values = batch.values(target)
        left = transform(values, knee).copy()
        for each, weight in predictors.items():
            left -= weight * transform(batch.values(each), knee)
        slopes = slope(values, knee)
        floor = np.maximum(resolution(values) / 3, 1e-6 * np.abs(values)) * slopes
        search = GroupSearch(self._training, left, floor, target.columns)
        groups, loss = search.whole if self._exact else search.best(search.singles())
        return Formula(knee, predictors, groups, loss - np.log(slopes[~np.isnan(left)]).mean())
