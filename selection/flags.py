"""Turns scores into flags, and measures how well two sets of flags agree."""

import numpy as np

from uoms.detectors.arrays import TINY, Flags, Floats, Scores

_ROUNDING = 1e-9


def threshold(scores: Scores, share: float) -> float:
    """The value above which the top `share` of the scores lie.

    Tied rows are flagged together or not at all, whichever lands nearer to the share. The value
    sits midway in a gap, so that rounding on another machine cannot flip a row.
    """
    ordered = np.sort(scores)[::-1]
    tolerance = np.maximum(_ROUNDING * np.abs(ordered), TINY**2)
    cuts = np.append(0, 1 + np.flatnonzero(ordered[:-1] - ordered[1:] > tolerance[1:]))
    flagged = int(cuts[np.abs(cuts - share * len(scores)).argmin()])
    if flagged == 0:
        return float(ordered[0] + tolerance[0])
    return float((ordered[flagged - 1] + ordered[flagged]) / 2)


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
