"""Predicts a matrix's last column from a few of the others, unmoved by the rows that break it."""

import numpy as np

from uoms.detectors.arrays import Floats, Indices

MAX_PREDICTORS = 8

_KEPT = 0.85
_STEPS = 3
_RIDGE, _EXACT, _COLLINEAR = 1e-13, 1e-11, 1e-9


def demeaned(matrix: Floats, codes: Indices) -> Floats:
    """Take each group's means off its rows. A column that the groups settle becomes exactly 0."""
    counts = np.maximum(np.bincount(codes), 1)
    left = np.array([each - (np.bincount(codes, each) / counts)[codes] for each in matrix.T]).T
    return np.asarray(left * (np.abs(left).max(axis=0) > _COLLINEAR * np.abs(matrix).max(axis=0)))


def correlations(centred: Floats) -> tuple[Floats, Floats]:
    """Give the columns' correlations, which can always be inverted, and the columns' lengths."""
    peaks = np.abs(centred).max(axis=0)
    scaled = centred / np.where(peaks > 0, peaks, 1)
    gram = scaled.T @ scaled
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1))
    gram /= lengths * lengths[:, None]
    np.fill_diagonal(gram, 1 + _RIDGE * len(gram))
    return gram, lengths * peaks


def sparse_fit(matrix: Floats, codes: Indices, costs: Floats) -> dict[int, float]:
    """Give the chosen columns' weights, by least trimmed squares within groups.

    A column is worth its cost if it shrinks the residuals' logarithm by more. A weight that cannot
    be told from a whole number is that number.
    """
    kept, chosen = np.arange(len(matrix)), list(range(len(costs)))
    for step in range(2 * _STEPS):
        gram, lengths = correlations(demeaned(matrix[kept], codes[kept]))
        chosen = _choose(gram, costs) if step == _STEPS else chosen
        if not (chosen := [place for place in chosen if lengths[place] > 0]) or not lengths[-1]:
            return {}
        weights = _solve(gram, chosen)[:, -1] * lengths[-1] / lengths[chosen]
        left = matrix[:, -1] - matrix[:, chosen] @ weights
        counts = np.bincount(codes[kept], minlength=codes.max() + 1)
        left -= (np.bincount(codes[kept], left[kept], len(counts)) / np.maximum(counts, 1))[codes]
        kept = np.argsort(np.abs(left), kind="stable")[: int(_KEPT * len(left))]
    off, unexplained = np.abs(weights - weights.round()), np.linalg.norm(left[kept])
    whole = off * lengths[chosen] <= unexplained / 5 + _COLLINEAR * lengths[-1]
    whole &= off < np.abs(weights) / 20
    return dict(zip(chosen, np.where(whole, weights.round(), weights).tolist(), strict=True))


def _solve(gram: Floats, chosen: list[int]) -> Floats:
    return np.asarray(np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen]))


def _choose(gram: Floats, costs: Floats) -> list[int]:
    """Add columns one by one to the best pair, and then drop those that are not worth their cost.

    It starts from a pair since neither part of a difference may say much alone.
    """

    def loss(chosen: list[int]) -> float:
        left = 1 - float(gram[chosen, -1] @ _solve(gram, chosen)[:, -1])
        return float(np.log(max(left, _EXACT)) / 2 + costs[chosen].sum())

    alone, among = gram[:-1, -1], gram[:-1, :-1]
    explained = alone**2 + alone[:, None] ** 2 - 2 * among * alone * alone[:, None]
    explained /= np.maximum(1 - among**2, _COLLINEAR)
    pairs = np.log(np.maximum(1 - explained, _EXACT)) / 2 + costs + costs[:, None]
    pairs[1 - among**2 < _COLLINEAR] = np.inf
    tried = [[int((np.log(np.maximum(1 - alone**2, _EXACT)) / 2 + costs).argmin())]]
    if np.isfinite(pairs.min()):
        tried.append([int(place) for place in np.unravel_index(pairs.argmin(), pairs.shape)])
    while 1 < len(chosen := tried[-1]) < min(MAX_PREDICTORS, len(costs)):
        left = gram - gram[:, chosen] @ _solve(gram, chosen)
        own = left.diagonal()[:-1]
        if not (new := own > _COLLINEAR).any():
            break
        gains = left[:-1, -1] ** 2 / np.maximum(own, _COLLINEAR) / np.exp(costs)
        tried.append([*chosen, int(np.where(new, gains, -1).argmax())])
    best = min(tried, key=loss)
    while best:
        fewer = min(([place for place in best if place != gone] for gone in best), key=loss)
        if loss(fewer) > loss(best):
            break
        best = fewer
    return sorted(best)
