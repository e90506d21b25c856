"""The numbers behind a result's charts. Their size does not grow with the rows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.core.digits import brief
from uoms.detectors.arrays import TINY, Floats, Scores, leading_subspace
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.scaling import learn_scaling, rescale
from uoms.selection.ranking.candidate_scores import CandidateScores

_BINS = 60
_NORMAL_POINTS, FLAGGED_POINTS = 2500, 1000
_AGREEMENT_ROWS = 1500


class Agreement(BaseModel):
    names: list[str] = Field(description="Like candidates are neighbours.")
    percent: list[list[int]] = Field(description="Spearman's correlation of their scores.")


class Histogram(BaseModel):
    edges: list[float] = Field(description="The first and last bin also take what lies beyond.")
    counts: list[int]


class Projection(BaseModel):
    rows: list[int]
    lines: list[int | None] | None = Field(default=None, description="In the user's file.")
    x: list[float]
    y: list[float]
    scores: list[float]
    flagged: list[bool]
    axes: list[list[str]] = Field(description="The columns that weigh most in each.")


def agreement(scores: CandidateScores) -> Agreement:
    judged = scores.judged[:, :: -(-scores.judged.shape[1] // _AGREEMENT_ROWS)]
    ranks = pd.DataFrame(judged.T).rank().to_numpy().T
    centred = np.nan_to_num(ranks - np.nanmean(ranks, axis=1, keepdims=True))
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), TINY)
    np.fill_diagonal(similarity := centred @ centred.T, 1)
    order = _order_by_similarity(similarity)
    return Agreement(
        names=[scores.names[i] for i in order],
        percent=np.rint(100 * similarity[np.ix_(order, order)]).astype(int).tolist(),
    )


def _order_by_similarity(similarity: Floats) -> list[int]:
    """Order as the leaves of average linkage. SciPy's would add its import to `uoms select`."""
    groups, between = [[i] for i in range(len(similarity))], similarity.copy()
    np.fill_diagonal(between, -np.inf)
    for _ in range(len(similarity) - 1):
        a, b = np.unravel_index(between.argmax(), between.shape)
        merged = np.average(between[[a, b]], axis=0, weights=[len(groups[a]), len(groups[b])])
        between[a] = between[:, a] = merged
        between[b] = between[:, b] = -np.inf
        joins = [(x, y) for x in (groups[a], groups[a][::-1]) for y in (groups[b], groups[b][::-1])]
        left, right = max(joins, key=lambda join: float(similarity[join[0][-1], join[1][0]]))
        groups[a], groups[b] = left + right, []
    return max(groups, key=len)


def histogram(scores: Scores, threshold: float, every: Iterable[Scores] | None = None) -> Histogram:
    """Bin the scores so that the threshold is an edge, and far scores do not squeeze the rest.

    If they are a sample, it sets the bins, and `every` has all the scores in pieces.
    """
    known = scores[~np.isnan(scores)]
    lowest, low, high, highest = np.quantile(known, [0, 0.01, 0.99, 1])
    low, high = min(low, threshold), max(high, threshold)
    low, high = max(min(lowest, low), 2 * low - high), min(max(highest, high), 3 * high - 2 * low)
    width = max((high - low) / _BINS, 1e-9 * max(abs(low), abs(high), 1e-3))
    # Rounding may have moved either end past the threshold.
    below, above = min(low - threshold, 0), max(high - threshold, 0)
    steps = np.arange(below // width - 1, above // width + 2)
    edges = threshold + width * steps
    bins = (np.searchsorted(edges[1:-1], part) for part in ([known] if every is None else every))
    counts = sum(np.bincount(each, minlength=len(edges) - 1) for each in bins)
    return Histogram(edges=edges.tolist(), counts=np.asarray(counts).tolist())


def projection(
    lines: pd.DataFrame, scores: pd.DataFrame, preprocessing: Preprocessing, threshold: float
) -> Projection:
    """Project the worst flagged rows and some others, robustly scaled, on two principal axes."""
    values, flags = scores["score"].to_numpy(), scores["is_anomaly"].to_numpy()
    flagged, others = np.flatnonzero(flags), np.flatnonzero(~flags & ~np.isnan(values))
    flagged = flagged[np.argsort(-values[flagged], kind="stable")[:FLAGGED_POINTS]]
    shown = np.append(np.random.default_rng(0).permutation(others)[:_NORMAL_POINTS], flagged)
    rows, numbers = preprocessing.apply(lines.iloc[shown]), len(preprocessing.numbers)
    # A category's columns keep their small scale, or each would part the rows into islands.
    part = rows[:, :numbers]
    rows[:, :numbers] = rescale(part, "robust", learn_scaling(part, "robust")) if numbers else part
    rows -= rows.mean(axis=0)
    axes = _leading_axes(rows)
    names, owners = list(preprocessing.spans()), preprocessing.owners()
    weights = [np.bincount(owners, axis**2) for axis in axes]
    x, y = np.round(axes @ rows.T, 3)
    return Projection(
        rows=scores["row"].to_numpy()[shown].tolist(),
        x=x.tolist(),
        y=y.tolist(),
        scores=[float(brief(score, [threshold])) for score in values[shown]],
        flagged=flags[shown].tolist(),
        axes=[[names[i] for i in np.argsort(-w)[:2] if w[i] > w.max() / 4] for w in weights],
    )


def _leading_axes(centred: Floats) -> Floats:
    width = centred.shape[1]
    basis = leading_subspace(centred, min(width, 8), rounds=6)
    axes = np.linalg.svd(centred @ basis, full_matrices=False)[2] @ basis.T
    return np.vstack([axes, np.zeros(width)])[:2]
