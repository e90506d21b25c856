"""Rotation-based outlier detection."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import TINY, Floats, Indices, Rows, Scores, blocks, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.search import SearchCache

# Almardeny et al. (2020) map angles into the two ranges where cos(γ) sin²(γ) is monotonic.
_ACUTE = (0.001, 0.955)
_OBTUSE = (np.pi / 2 + 0.001, 2.186)


class RODParams(Params):
    n_subspaces: int = Field(
        64, ge=1, le=2000, description="Triples of columns to average; few may miss a column."
    )


def _geometric_medians(points: Floats) -> Floats:
    """Weiszfeld's iteration on points of shape (rows, subspaces, 3)."""
    medians: Floats = points.mean(axis=0)
    for _ in range(25):
        weights = 1 / np.sqrt(squared_norms(points - medians) + TINY)
        medians = np.einsum("ns,nsi->si", weights, points) / weights.sum(axis=0)[:, None]
    return medians


def _rotation_costs(points: Floats, medians: Floats) -> Floats:
    arms = points - medians
    lengths = np.sqrt(squared_norms(arms))
    both_lengths = np.maximum(lengths * np.sqrt(squared_norms(medians)), TINY**2)
    cosine = (arms * medians).sum(axis=2) / both_lengths
    quarter_turns = np.arccos(np.clip(cosine, -1, 1)) / (np.pi / 2)
    angle = np.where(
        quarter_turns <= 1,
        _ACUTE[0] + quarter_turns * (_ACUTE[1] - _ACUTE[0]),
        _OBTUSE[0] + (quarter_turns - 1) * (_OBTUSE[1] - _OBTUSE[0]),
    )
    cos = np.cos(angle)
    return np.asarray(lengths * lengths * lengths * cos * (1 - cos * cos))


class ROD(Detector[RODParams]):
    """The volume a row sweeps about the median, in 3-D subspaces (Almardeny et al., 2020).

    Departures from PyOD: the costs' median deviation is the training rows', not the batch's; a
    sample of subspaces stands for all; angles are mapped from their full range, not the range
    seen; duplicate rows all count towards the median; columns are always scaled robustly; and
    subspaces are combined by the mean of log(1 + z), since PyOD's sigmoid gives every clear
    outlier the same score.
    """

    family = "ROD"
    needs = Requirements("medium", max_rows=2048)

    def _subspaces(self, width: int, fitting: FitContext) -> Indices:
        rng, wanted = fitting.rng(), self.params.n_subspaces
        if math.comb(width, 3) <= wanted:
            return np.array(list(combinations(range(width), 3)))
        fitting.notes.append(f"uses {wanted} of {math.comb(width, 3):,} subspaces")
        # Cutting triples from shuffles gives every column an equal say.
        shuffles = [
            rng.permutation(width)[: width // 3 * 3] for _ in range(wanted // (width // 3) + 1)
        ]
        return np.concatenate(shuffles).reshape(-1, 3)[:wanted]

    @staticmethod
    def _scaled(rows: Rows, centre: Floats, scale: Floats) -> Rows:
        return np.pad((rows - centre) / scale, ((0, 0), (0, max(0, 3 - rows.shape[1]))))

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        low, centre, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
        scale = np.where(high - low > TINY, high - low, 1.0)
        subspaces = self._subspaces(max(3, rows.shape[1]), fitting)
        points = self._scaled(rows, centre, scale)[:, subspaces]
        medians = _geometric_medians(points)
        costs = _rotation_costs(points, medians)
        usual = np.median(costs, axis=0)
        deviations = np.abs(costs - usual)
        deviation = np.median(deviations, axis=0)
        deviation = np.where(deviation > TINY, deviation, deviations.mean(axis=0) + TINY)
        return {
            "centre": centre,
            "scale": scale,
            "subspaces": subspaces,
            "medians": medians,
            "usual": usual,
            "deviation": deviation,
        }

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        state, scores = self.state, np.empty(len(rows))
        scaled = self._scaled(rows, state["centre"], state["scale"])
        for block in blocks(len(rows), state["subspaces"].size, 1 << 16):
            costs = _rotation_costs(scaled[block][:, state["subspaces"]], state["medians"])
            z = 0.6745 * np.abs(costs - state["usual"]) / state["deviation"]
            scores[block] = np.log1p(z).mean(axis=1)
        return scores
