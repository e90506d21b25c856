"""Tests whether detectors differ: Friedman's test over window lengths, with Holland's pairs."""

from collections.abc import Sequence

import numpy as np

from uoms.analyses.events.result import Comparison, PairwiseTest
from uoms.detectors.arrays import Floats

LEVEL = 0.05


def holland(p_values: Floats) -> Floats:
    """Adjust p-values by Holland's step-down procedure, and return them in the order given."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    with np.errstate(divide="ignore"):
        stepwise = -np.expm1(np.log1p(-p_values[order]) * np.arange(len(order), 0, -1))
    adjusted[order] = np.maximum.accumulate(stepwise)
    return adjusted


def compare(names: Sequence[str], aucs: Floats) -> Comparison | None:
    """Compare detectors (rows of `aucs`) over the lengths (columns) at which none has NaN."""
    aucs = aucs[:, ~np.isnan(aucs).any(axis=0)]
    count, blocks = aucs.shape
    if count < 3 or blocks < 2:
        return None
    from scipy import stats

    all_tied = bool((aucs == aucs[0]).all())
    statistic, p_value = (0.0, 1.0) if all_tied else stats.friedmanchisquare(*aucs)
    ranks = stats.rankdata(-aucs, axis=0).mean(axis=1)
    order = np.argsort(ranks, kind="stable")
    better, worse = (order[each] for each in np.triu_indices(count, 1))
    gaps = ranks[worse] - ranks[better]
    z = gaps / np.sqrt(count * (count + 1) / (6 * blocks))
    adjusted = holland(plain := 2 * stats.norm.sf(z))
    differ = (adjusted < LEVEL) & (p_value < LEVEL)
    return Comparison(
        blocks=blocks,
        statistic=statistic,
        p_value=p_value,
        level=LEVEL,
        mean_ranks={names[i]: ranks[i] for i in order},
        critical_difference=gaps[differ].min() if differ.any() else None,
        pairs=[
            PairwiseTest(better=names[a], worse=names[b], z=own, p_value=p, adjusted=q, differ=d)
            for a, b, own, p, q, d in zip(better, worse, z, plain, adjusted, differ, strict=True)
        ],
    )
