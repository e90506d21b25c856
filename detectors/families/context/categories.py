"""Categories that do not go together, or that were never seen; and cells that are never empty."""

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from uoms.detectors.families.context.base import ContextDetector, ContextParams
from uoms.detectors.families.context.counts import Pair, Rarity, telling_pairs
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import Kind, Variable
from uoms.detectors.preprocessing.cells import CellColumn

MAX_PAIRS = 64
_MAX_DERIVED = 8


class CategoryPairs(ContextDetector[ContextParams]):
    """Finds common categories that seldom meet, and broken dependencies such as one site, one bank.

    It also flags a category that was never seen, and an empty cell where there never is one, in
    the table or in the row's group. After Das and Schneider (2007).
    Departures from PyOD: none, since it has no such detector.
    """

    family = "CategoryPairs"
    term_types = (Rarity, Pair)

    @classmethod
    def applies_to(cls, columns: Sequence[CellColumn]) -> bool:
        return True

    def _find_terms(self, training: Training) -> Iterable[Term]:
        batch, derived = training.batch, []
        for each in training.categories:
            if not training.changes_with_time(each):
                yield Rarity.fit(training, each)
        for place in range(len(training.columns)):
            empty = np.mean(batch.values(filled := Variable(Kind.FILLED, place)) == 0)
            if empty < 0.05:
                yield Rarity.fit(training, filled)
            if 0.01 < empty < 0.99:
                derived.append(filled)
        for number in training.numbers:
            shares = batch.counts(sign := Variable(Kind.SIGN, number.first)) / len(batch)
            if (
                shares.max() < 0.98
                and number.first not in training.sides
                and number not in training.groups
            ):
                derived.append(sign)
        groups = [each for each in training.groups if each.kind == Kind.VALUE]
        tried = list(permutations(groups + derived[:_MAX_DERIVED], 2))
        yield from telling_pairs(training, tried, MAX_PAIRS)
