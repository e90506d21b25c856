"""The inputs of the stacker's network: a row's base scores, and a description of each cell."""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import (
    TINY,
    Floats,
    Indices,
    Rows,
    State,
    blocks,
    part_of,
    prefixed,
    squared_norms,
)
from uoms.detectors.families.stacker import neighbours
from uoms.detectors.families.stacker.cells import Cells, describe_cells, learn_cells
from uoms.detectors.families.stacker.neighbours import NeighbourScores, find_central

SCALINGS = ("standard", "robust", "quantile", "minmax", "whitened")
NAMES = (
    *(f"{scaling} {name}" for scaling in SCALINGS for name in neighbours.NAMES),
    *(f"{s} {name}" for name in ("mahalanobis", "trimmed mahalanobis") for s in SCALINGS[:3]),
    *(f"{s} {name}" for name in ("largest", "mean") for s in SCALINGS[:4]),
    *(f"{s} {name}" for name in ("skewed direction", "peaked direction") for s in SCALINGS[:3]),
    *(f"{n} {how}" for how in ("mean", "largest") for n in ("high", "low", "skewed", "either")),
    *(f"rarity {n} {how}" for how in ("mean", "largest") for n in ("exact", "fine", "coarse")),
    *("commonest", "least"),
)
"""The base scores, in order."""

NEIGHBOURS = 512
_CALIBRATION_ROWS = 1024
_TRIM = 0.15
_CELLS_AT_ONCE = 1 << 19
"""With a quarter of this, two threads wait for the interpreter and take a quarter longer."""
_RIDGE = 1e-3
_LEVELS = 1 - np.geomspace(1, 1 / _CALIBRATION_ROWS, 32)
_STRIDE = 256.0


class Inputs(NamedTuple):
    scores: Floats
    """For each row, the arcsinh of its base scores' z-scores, then their −log(1 − rank)."""
    cells: Floats
    """For each row and column, a few numbers that describe the cell."""
    robust: Floats
    """For each row, its base scores in robust units, which grow without bound."""
    neighbours: Indices
    """For each row, its nearest training rows under all the scalings."""


class BaseScores:
    """Gives the inputs of any rows, from what `learn` took from the training rows."""

    def __init__(self, state: State) -> None:
        self._state, self._cells = state, part_of(state, "cells.")
        self._neighbours = NeighbourScores(part_of(state, "neighbours."))

    @classmethod
    def learn(cls, rows: Rows, *, known_good: bool, kept: int = NEIGHBOURS) -> State:
        """Learn from shuffled rows. The first `kept` of them become the neighbours."""
        state = prefixed("cells.", of_cells := learn_cells(rows))
        cells = describe_cells(rows, of_cells)
        state["whitening"] = _whitening(cells.robust)
        views = _views(rows, cells, state)
        central = find_central(views[:, :kept], 1 if known_good else 1 - _TRIM)
        state |= prefixed("neighbours.", NeighbourScores.learn(views[:, :kept], central))
        fitted = [
            *views[:3],
            *(own[:kept][c] for own, c in zip(views[:3], central, strict=False)),
        ]
        state["means"] = np.array([each.mean(axis=0, keepdims=True) for each in fitted])
        state["whitenings"] = whitenings = np.array(list(map(_whitening, fitted)))
        white = (views[:3] - state["means"][:3]) @ whitenings[:3]
        state["directions"] = np.array(list(map(_odd_directions, white)))
        state["medians"] = np.median(views[:4], axis=1, keepdims=True)
        state["residual_units"] = np.ones((rows.shape[1], 2))
        own, used = cls(state), rows[:_CALIBRATION_ROWS]
        found = [own._raw(used[part]) for part in own.batches(len(used))]
        scores, residuals = (np.concatenate([each[i] for each in found]) for i in (0, 1))
        usual, deviation = np.abs(residuals).mean(axis=0), cells.robust.std(axis=0)[:, None]
        state["residual_units"] = usual + 0.02
        unexplained = np.minimum(usual / (deviation + 1e-6), 2)
        state["traits"] = np.hstack([state.pop("cells.traits"), unexplained])
        return state | _calibrate(np.asarray(scores, np.float64))

    def batches(self, count: int) -> list[slice]:
        views, points, width = self._state["neighbours.points"].shape
        return blocks(count, views * max(points, 10 * width), _CELLS_AT_ONCE)

    def _raw(self, rows: Rows) -> tuple[Floats, Floats, Cells, Indices]:
        """Return the base scores, each cell's two residuals, the cells, and the neighbours."""
        state, cells = self._state, describe_cells(rows, self._cells)
        views = _views(rows, cells, state)
        near, residuals, nearest = self._neighbours.score(views)
        white = (views.take([0, 1, 2, 0, 1, 2], axis=0) - state["means"]) @ state["whitenings"]
        deviations, along = np.abs(views[:4] - state["medians"]), white[:3] @ state["directions"]
        by_scaling = [
            np.sqrt(squared_norms(white)),
            deviations.max(axis=2),
            deviations.sum(axis=2),
            along[..., 0],
            np.abs(along[..., 1]),
        ]
        high, low = cells.tails[..., :1], cells.tails[..., 1:]
        skewed = np.where(state["cells.right_skewed"], high, low)
        tails = np.concatenate([cells.tails, skewed, np.maximum(high, low)], axis=2)
        scores = [
            *near,
            np.concatenate(by_scaling).T,
            *(tails.sum(axis=1), tails.max(axis=1)),
            *(cells.rarities.sum(axis=1), cells.rarities.max(axis=1)),
            cells.special.sum(axis=1),
        ]
        # What is left of each cell once a linear fit to the others is taken away.
        inverse = state["whitenings"][4]
        linear = white[4] @ inverse.T / squared_norms(inverse)
        both = np.stack([linear, residuals[1]], axis=2)
        return np.concatenate(scores, axis=1), both, cells, np.concatenate(nearest, axis=1)

    def __call__(self, rows: Rows) -> Inputs:
        state, (scores, residuals, cells, nearest) = self._state, self._raw(rows)
        standard, robust = np.arcsinh((scores - state["score_centres"]) / state["score_units"])
        knots = state["rank_knots"]
        keys = (robust + _STRIDE * np.arange(len(knots))).clip(knots[:, 0], knots[:, -1])
        ranks = np.interp(keys, knots.ravel(), state["rank_levels"].ravel())
        described = [
            np.arcsinh(cells.standard)[..., None],
            cells.robust[..., None],
            np.arcsinh(residuals / state["residual_units"]),
            cells.tails / 2 - 0.5,
            cells.rarities,
            cells.special,
        ]
        both = np.concatenate([standard, ranks / 2], axis=1).clip(-4, 6)
        return Inputs(both, np.concatenate(described, axis=2).clip(-8, 8), robust, nearest)

    def of_all(self, rows: Rows) -> Inputs:
        found = [self(rows[part]) for part in self.batches(len(rows))]
        return Inputs(*map(np.concatenate, zip(*found, strict=True)))


def _views(rows: Rows, cells: Cells, state: State) -> Floats:
    whitened = cells.robust @ state["whitening"]
    return np.array([cells.standard, cells.robust, cells.quantile, rows, whitened])


def _whitening(rows: Rows) -> Floats:
    """Find the matrix after which the rows' covariance, with a small ridge, is the identity."""
    centred = rows - rows.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(rows))
    return np.asarray(axes / np.sqrt(variances.clip(0) + _RIDGE * variances.mean() + 1e-6))


def _odd_directions(white: Rows) -> Floats:
    """Find the most skewed and the most peaked direction, where a small group would lie.

    The second is the first invariant coordinate (Archimbaud et al., 2018).
    """
    weighted = white * np.minimum(squared_norms(white), 10 * white.shape[1])[:, None]
    peaked = np.linalg.eigh(weighted.T @ white)[1][:, -1]
    skewed = weighted.mean(axis=0)
    return np.column_stack([skewed / (np.linalg.norm(skewed) + TINY), peaked])


def _calibrate(scores: Floats) -> State:
    """Fix each base score's two scales and its ranks on the training rows."""
    deviation, (median, high) = scores.std(axis=0), np.quantile(scores, [0.5, 0.9], axis=0)
    # A score that hardly varied in training must not magnify rounding.
    deviation = np.maximum(deviation, 1e-3 * np.maximum(np.abs(median), 1))
    unit = np.maximum(high - median, deviation / 20)
    ordered = np.sort(np.arcsinh((scores - median) / unit).round(4).T)
    count = ordered.shape[1]
    places = np.union1d(np.linspace(0, count - 1, 8), _LEVELS * count).astype(np.intp)
    knots = ordered[:, places]
    ranks = [
        own.searchsorted(at) + own.searchsorted(at, "right")
        for own, at in zip(ordered, knots, strict=True)
    ]
    return {
        "score_centres": np.array([scores.mean(axis=0), median])[:, None],
        "score_units": np.array([deviation, unit])[:, None],
        "rank_knots": knots + _STRIDE * np.arange(len(knots))[:, None],
        "rank_levels": -np.log1p(-(np.array(ranks) + 1) / (2 * count + 2)),
    }
