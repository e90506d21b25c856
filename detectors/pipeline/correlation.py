"""Which columns repeat an earlier one."""

from itertools import combinations
from typing import Literal

import numpy as np

from uoms.detectors.arrays import TINY, Flags, Floats, Rows
from uoms.detectors.pipeline.steps import Strictness

Coefficient = Literal["pearson", "spearman", "kendall"]

LIMITS: dict[Strictness, dict[Coefficient, float]] = {
    "high": {"pearson": 0.95, "spearman": 0.90, "kendall": 0.85},
    "med": {"pearson": 0.90, "spearman": 0.85, "kendall": 0.75},
    "low": {"pearson": 0.85, "spearman": 0.80, "kendall": 0.65},
}
KENDALL_ROWS = 20_000
GREEDY_ABOVE = 50

_WORTH_KENDALL = 0.4
"""By Daniels' inequality, a τ of 0.65 takes a Spearman's coefficient of 0.475. Ties get room."""


def correlations(rows: Rows, *, every_pair: bool = True) -> dict[Coefficient, Floats]:
    """Correlate the columns; 0 if constant. Unless `every_pair`, a τ below all limits may be 0."""
    from scipy.stats import kendalltau, rankdata

    spearman, kendall = _pearson(rankdata(rows, axis=0)), np.eye(rows.shape[1])
    sample = rows[:: -(-len(rows) // KENDALL_ROWS)].T.copy()
    for pair in combinations(np.flatnonzero(np.ptp(sample, axis=1) > 0), 2):
        if every_pair or abs(spearman[pair]) > _WORTH_KENDALL:
            kendall[pair] = kendall[pair[::-1]] = kendalltau(*sample[list(pair)]).statistic
    return {"pearson": _pearson(rows), "spearman": spearman, "kendall": kendall}


def _pearson(rows: Rows) -> Floats:
    centred = rows - rows.mean(axis=0)
    centred /= np.where(np.ptp(rows, axis=0) > TINY, np.linalg.norm(centred, axis=0), np.inf)
    np.fill_diagonal(found := centred.T @ centred, 1)
    return np.asarray(found)


def redundant(
    found: dict[Coefficient, Floats], strictness: Strictness, greedy: bool | None = None
) -> Flags:
    """Flag the later column of each pair that has any coefficient past its limit."""
    alike = np.any([np.abs(found[name]) > top for name, top in LIMITS[strictness].items()], axis=0)
    repeats = np.tril(alike, -1)
    if len(alike) > GREEDY_ABOVE if greedy is None else greedy:
        return np.asarray(repeats.any(axis=1))
    dropped = np.zeros(len(alike), dtype=np.bool_)
    for column, earlier in enumerate(repeats):
        dropped[column] = (earlier & ~dropped).any()
    return dropped
