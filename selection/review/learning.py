"""Derives from a posterior the candidates' order, a model of up to five members, and its flags."""

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from uoms.detectors.arrays import TINY, Flags, Floats, Indices, Scores, average_ranks
from uoms.selection.auto.roles import MAX_MEMBERS
from uoms.selection.review.posterior import SLOPE, Posterior

_ALARM_ODDS = -0.5
"""Flags start a little under even odds, where F1 tends to peak."""
_VERDICTS_TO_HALFWAY = 5
_LEAST_DETECTION = SLOPE / 4
"""The candidates keep this much weight, or an anomaly unlike any with a verdict would pass."""


def alarm_odds(posterior: Posterior, share: float, verdicts: int) -> float:
    """Give the log-odds to flag above, which leave the label-free `share` as verdicts come."""
    process = posterior.process
    before = float(np.quantile(process.prior[: process.sampled], 1 - share))
    return _ALARM_ODDS + (before - _ALARM_ODDS) / (1 + verdicts / _VERDICTS_TO_HALFWAY)


def chances(odds: Scores, alarm: float) -> Scores:
    """Sharpen the odds, so that many items with a slight chance do not outweigh the likely few."""
    return np.asarray(expit(2 * (odds - alarm)))


def expected_precision(orders: Indices, chance: Scores) -> Floats:
    """Estimate each candidate's average precision from its order of the items and their chances."""
    ordered = chance[orders]
    found = (ordered.cumsum(axis=1) - ordered + 1) / np.arange(1, len(chance) + 1)
    return np.asarray((ordered * found).sum(axis=1) / max(chance.sum(), TINY))


def sparse_weights(posterior: Posterior, allowed: Flags, kept: Flags) -> dict[int, float]:
    """Find the few candidates, with positive weights, that best stand in for all of them.

    They are added greedily, by least squares in which the likelier anomalies count for more. One
    place is left for the likeness. The `kept` ones of the label-free blend stay besides, since
    what they look for may be in none of the items.
    """
    process, left = posterior.process, posterior.weights
    least = dict(zip(process.blend, _LEAST_DETECTION * process.shares, strict=True))
    staying = {i: max(float(left[i]), float(least[i])) for i in process.blend if kept[i]}
    left[list(staying)] = 0
    if not (allowed := allowed & ~kept).any():
        return staying
    scores, emphasis = posterior.process.scores, average_ranks(posterior.odds) ** 2
    centred = scores - np.average(scores, axis=1, weights=emphasis)[:, None]
    gram = (centred * emphasis) @ centred.T / emphasis.sum()
    wanted = gram @ left
    gram += (1e-6 * gram.max() + TINY) * np.eye(len(gram))

    def fit(chosen: list[int]) -> Floats:
        root = np.linalg.cholesky(gram[np.ix_(chosen, chosen)])
        return np.asarray(nnls(root.T, np.linalg.solve(root, wanted[chosen]))[0])

    chosen: list[int] = []
    for _ in range(min(MAX_MEMBERS - 1, int(allowed.sum()))):
        others = [int(i) for i in np.flatnonzero(allowed) if i not in chosen]
        chosen.append(max(others, key=lambda i: fit([*chosen, i]) @ wanted[[*chosen, i]]))
    weights = {i: float(w) for i, w in zip(chosen, fit(chosen), strict=True) if w > 0}
    weights = weights or {next((i for i in posterior.process.blend if allowed[i]), chosen[0]): TINY}
    raised = max(1, _LEAST_DETECTION / sum(weights.values()))
    return {i: raised * weights[i] for i in sorted(weights, key=lambda i: -weights[i])} | staying
