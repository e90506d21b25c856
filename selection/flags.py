"""Turns scores into flags, and measures how well two sets of flags agree."""

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Scores
from uoms.detectors.model.quantiles import cut_points


def threshold(scores: Scores, share: float) -> float:
    """The value above which the top `share` of the scores lie.

    Tied rows are flagged together or not at all, whichever lands nearer to the share.
    """
    above, cuts = cut_points(scores)
    return float(cuts[np.abs(above - share * len(scores)).argmin()])


def flag_top(scores: Floats, share: float) -> Flags:
    """Flag the top `share` in each row of a matrix that has one candidate per row."""
    return np.array([row > threshold(row, share) for row in scores])


def f1_between(first: Flags, second: Flags) -> Floats:
    """F1 of each row of `first` against each row of `second`; 0 where neither flags anything."""
    shared = (first.astype(np.float32) @ second.T.astype(np.float32)).astype(np.float64)
    sizes = first.sum(axis=1)[:, None] + second.sum(axis=1)
    return np.asarray(2 * shared / np.maximum(sizes, 1))


def f1_against(flags: Flags, truth: Flags) -> Floats:
    return f1_between(flags, truth[None])[:, 0]
