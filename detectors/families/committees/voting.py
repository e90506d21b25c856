"""The ensembles that need no labels."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from uoms.detectors.arrays import Floats, Scores
from uoms.detectors.base.detector import OWN_THRESHOLD, FitContext
from uoms.detectors.families.committees.committee import NEEDS, Committee
from uoms.detectors.families.committees.settings import (
    BaggingParams,
    RotatedBaggingParams,
    VoteParams,
    VotingParams,
)

P = TypeVar("P", bound=VoteParams)


class _Vote(Committee[P]):
    def _learn_to_combine(self, fitting: FitContext) -> dict[str, Any]:
        """Set the threshold. A tied vote counts as normal."""
        return {OWN_THRESHOLD: 0.5 if self.params.combination == "vote" else 1.0}

    def _combine(self, scores: Floats) -> Scores:
        votes = self.params.combination == "vote"
        each = scores > self.state["thresholds"] if votes else self._ratios(scores)
        return np.asarray(each.mean(axis=1))


class Voting(_Vote[VotingParams]):
    """The share of its members that flag a row, each by its own threshold (Iliopoulos, 2023).

    Departures: the members can be any candidates; extreme rows are left out of training.
    """

    family = "Voting"


class Bagging(_Vote[BaggingParams]):
    """A vote among copies of one candidate, each on a random subset of columns (Iliopoulos, 2023).

    A fault in a few sensors weighs more in the members that read those. Departures: as Voting's.
    """

    family = "Bagging"
    needs = replace(NEEDS, min_columns=2)
    subsamples_columns = True


class RotatedBagging(_Vote[RotatedBaggingParams]):
    """Bagging in which each member's columns are rotated, in groups, by PCA (Iliopoulos, 2023).

    Departures: as Voting's; and there are fewer groups where one would hold a single column.
    """

    family = "RotatedBagging"
    needs = replace(NEEDS, min_columns=2, max_columns=256)
    subsamples_columns = True
