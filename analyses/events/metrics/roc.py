"""The ROC curve over windows. There are few positives, so it is found from their places alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Scores

TIE = 1e-13
"""Means of equal scores differ by rounding. Within this share of each other, two are a tie."""


def _places(ordered: Scores, values: Scores) -> tuple[Indices, Indices]:
    """How many of the sorted scores are below each value, and how many are not above it."""
    rounding = TIE * np.abs(values)
    below = np.searchsorted(ordered, values - rounding)
    return below, np.searchsorted(ordered, values + rounding, "right")


def count_beaten(ordered: Scores, values: Scores) -> Floats:
    """How many of the sorted scores each value beats. A tie is worth a half."""
    return np.asarray(np.mean(_places(ordered, values), axis=0))


@dataclass(frozen=True)
class Roc:
    positives: Scores
    """The positive windows' scores are in the order of their events."""
    negatives: Scores
    """The negative windows' scores are sorted."""

    @classmethod
    def of(cls, scores: Scores, positive: Flags) -> Self:
        return cls(scores[positive], np.sort(scores[~positive]))

    @property
    def exists(self) -> bool:
        return bool(len(self.positives) and len(self.negatives))

    @property
    def placements(self) -> Floats:
        """For each positive window, the share of the negative ones that it beats."""
        return count_beaten(self.negatives, self.positives) / len(self.negatives)

    @property
    def auc(self) -> float | None:
        if not self.exists:
            return None
        pairs = len(self.positives) * len(self.negatives)
        return float(count_beaten(self.negatives, self.positives).sum() / pairs)

    def corners(self) -> tuple[Floats, Floats, Floats]:
        """Thresholds from the highest to −∞, with the FPR and TPR of the scores above each."""
        if not self.exists:
            return np.empty(0), np.empty(0), np.empty(0)
        classes = self.negatives, np.sort(self.positives)
        every = np.concatenate([[-np.inf], np.sort(np.concatenate(classes))])
        just_below = every[_places(every[1:], self.positives)[0]]
        cuts = np.unique(np.concatenate([every[[0, -1]], self.positives, just_below]))[::-1]
        fpr, tpr = (
            np.append(len(each) - _places(each, cuts[:-1])[1], len(each)) / len(each)
            for each in classes
        )
        moved = np.diff(fpr + tpr, prepend=-1) > 0
        return cuts[moved], fpr[moved], tpr[moved]
