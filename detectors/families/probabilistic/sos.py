"""Stochastic outlier selection."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, log_sum_exp
from uoms.detectors.base.detector import FitContext, Params
from uoms.detectors.families.neighbour_based import NeighbourBased
from uoms.detectors.neighbours.search import Neighbours, duplicate_floor


class SOSParams(Params):
    perplexity: float = Field(
        4.5, gt=1, le=60, description="A smooth number of neighbours; small values are noisy."
    )


class SOS(NeighbourBased[SOSParams]):
    """An outlier is a row that no other row would pick as its neighbour (Janssens et al., 2012).

    Departures from PyOD, which builds the affinity graph from the batch alone: training rows
    fix their affinities, and each new row competes for them; only the 3 × perplexity nearest
    rows take part; extreme rows are left out of training, or outliers would pick each other;
    the outlier probability p is reported as -log(-log p), since p rounds to 1 for every clear
    outlier.
    """

    family = "SOS"
    needs = replace(NeighbourBased.needs, memorises=True)

    @property
    def search_depth(self) -> int:
        return math.ceil(3 * self.params.perplexity)

    def _fit_neighbours(self, neighbours: Neighbours, fitting: FitContext) -> dict[str, Any]:
        distances = neighbours.distances
        gaps = distances - distances[:, :1]
        entropy = math.log(min(self.params.perplexity, distances.shape[1] / 2))
        reach = np.maximum(distances[:, -1], duplicate_floor(distances[:, -1], self.reference))
        # The upper bound stops tied neighbours, which never reach the entropy, from running off.
        low, high = np.log(0.1 / reach), np.log(200 / reach)
        # Single precision is enough to bisect by, and its exp is four times as quick.
        gaps_by_rank = np.ascontiguousarray(gaps.T, dtype=np.float32)
        for _ in range(20):
            middle = (low + high) / 2
            energy = np.minimum(np.exp(middle).astype(np.float32) * gaps_by_rank, 80)
            affinity = np.exp(-energy)
            total = affinity.sum(axis=0)
            too_flat = np.log(total) + (energy * affinity).sum(axis=0) / total > entropy
            low, high = np.where(too_flat, middle, low), np.where(too_flat, high, middle)
        sharpness = np.where(gaps[:, -1] > 0, np.exp(low), 1 / reach)
        return {"sharpness": sharpness, "log_total": log_sum_exp(-sharpness[:, None] * distances)}

    def _score_neighbours(self, rows: Rows, neighbours: Neighbours) -> Scores:
        sharpness = self.state["sharpness"][neighbours.indices]
        log_odds = -sharpness * neighbours.distances - self.state["log_total"][neighbours.indices]
        # Each term is log(-log(1 - binding)), which equals the log odds once those are small.
        exact = np.log(np.logaddexp(0.0, np.maximum(log_odds, -40.0)))
        return -log_sum_exp(np.where(log_odds > -40.0, exact, log_odds))
