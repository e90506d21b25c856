"""Categories that do not go together, or that were never seen; and cells that are never empty."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations
from typing import Self

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.families.context.base import ContextDetector, ContextParams
from uoms.detectors.families.context.counts import Pair, Rarity, telling_pairs
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import Batch, Kind, Variable, find
from uoms.detectors.preprocessing.cells import CellColumn
from uoms.detectors.preprocessing.series import Hashes

MAX_PAIRS = 64
_MAX_DERIVED = 8
_FEW_BLANKS = 3.5
"""A column with more, or with over a fifth of the root of its rows, is empty now and then."""


@dataclass(frozen=True)
class UploadedBlank(Rarity):
    """Finds the uploaded rows that lack a date or an ID. New rows may leave those out."""

    prints: Hashes = field(default_factory=lambda: np.empty(0, np.uint64))

    @classmethod
    def fit(cls, training: Training, target: Variable) -> Self:
        blank = training.batch.like(training.every[np.isnan(training.every[:, target.first])])
        return replace(super().fit(training, target), prints=np.unique(blank.prints))

    def surprise(self, batch: Batch) -> Floats:
        return super().surprise(batch) * (find(self.prints, batch.prints) < len(self.prints))


class CategoryPairs(ContextDetector[ContextParams]):
    """Finds common categories that seldom meet, and broken dependencies such as one site, one bank.

    It also flags a category that was never seen, and an empty cell where there never is one, in
    the table or in the row's group. Das and Schneider (2007) also compare a pair's count with
    what its two categories' own counts lead one to expect.
    Departures from PyOD: none, since it has no such detector.
    """

    family = "CategoryPairs"
    term_types = (Rarity, Pair, UploadedBlank)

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
            if empty * len(batch) <= max(_FEW_BLANKS, math.sqrt(len(batch)) / 5):
                if training.columns[place].kind not in ("date", "id", "text"):
                    yield Rarity.fit(training, filled)
                elif empty:
                    yield UploadedBlank.fit(training, filled)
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
