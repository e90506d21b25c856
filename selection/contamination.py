"""Estimates of the share of anomalies, from a matrix with one detector's scores per row."""

import contextlib
import io

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.base.detector import UnsuitableError

PANEL = ("knn-k10", "lof-k20", "iforest", "ocsvm-rbf", "hbos-b10", "loda-b10", "copod", "cblof-c8")
"""These are diverse, cheap and fixed, so that the estimate does not move with the candidates."""

PANEL_TRAINING_ROWS = 2048
GAMMA_GMM_ROWS = 2000
MIN_SHARE = 0.01
MIN_FLAGGED = 3


def iqr(scores: Floats) -> float:
    """The share above Q3 + 1.5 IQR, as the median detector sees it."""
    low, high = np.quantile(scores, [0.25, 0.75], axis=1, keepdims=True)
    return _median_share_above(scores, high + 1.5 * (high - low))


def zscore(scores: Floats) -> float:
    """The share over 3 standard deviations above the mean, as the median detector sees it."""
    limits = scores.mean(axis=1, keepdims=True) + 3 * scores.std(axis=1, keepdims=True)
    return _median_share_above(scores, limits)


def _median_share_above(scores: Floats, limits: Floats) -> float:
    return float(np.median((scores > limits + 1e-9 * np.abs(limits)).mean(axis=1)))


def gamma_gmm(scores: Floats, seed: int) -> float:
    """The mean of γGMM's posterior over the share (Perini et al., 2023), by pythresh."""
    from pythresh.thresholds.gamgmm import GAMGMM

    columns = scores.T[np.random.default_rng(seed).permutation(scores.shape[1])[:GAMMA_GMM_ROWS]]
    # pythresh reseeds NumPy's global generator, prints when it gives up, and reads seed 0 as unset.
    state = np.random.get_state()  # noqa: NPY002
    try:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            estimator = GAMGMM(steps=3, random_state=1 + seed % 100_000)
            estimator.eval(columns)
    except ValueError:
        raise UnsuitableError("the scores are too few or too much alike for it") from None
    finally:
        np.random.set_state(state)  # noqa: NPY002
    if "No solution" in printed.getvalue():
        raise UnsuitableError("it found no solution")
    return float(np.mean(estimator.dscores_ > estimator.thresh_))


def surrogate_share(estimate: float, rows: int) -> float:
    """The share that the surrogates flag: with a floor, so that an estimate of 0 still ranks."""
    return min(0.5, max(estimate, MIN_SHARE, MIN_FLAGGED / rows))
