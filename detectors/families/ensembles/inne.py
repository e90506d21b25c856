"""Isolation using nearest-neighbour ensembles."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache


class INNEParams(Params):
    n_estimators: int = Field(100, ge=1, le=1000, description="Samples; few make scores noisy.")
    max_samples: int = Field(
        8, ge=2, le=256, description="Balls per sample; many let anomalies cover each other."
    )


class INNE(Detector[INNEParams]):
    """How loose the smallest ball over a row is, or 1 if there is none (Bandaragoda et al., 2018).

    Departures from PyOD: radii are compared as in the paper, where PyOD compares their squares;
    100 samples by default, not 200.
    """

    family = "INNE"
    needs = Requirements("medium", max_rows=50_000, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        rng, size = fitting.rng(), fitting.clamp("max_samples", self.params.max_samples, len(rows))
        picks = [rng.choice(len(rows), size, False) for _ in range(self.params.n_estimators)]
        reference = ReferencePoints.of(rows[np.concatenate(picks)])
        centres = reference.points.reshape(len(picks), size, -1)
        lengths = squared_norms(centres)
        squared = lengths[:, :, None] + lengths[:, None, :] - 2 * centres @ centres.mT
        squared[:, np.arange(size), np.arange(size)] = np.inf
        radii = squared.min(axis=2)
        nearest_radii = np.take_along_axis(radii, squared.argmin(axis=2), axis=1)
        isolation = 1 - np.sqrt((nearest_radii + 1) / (radii + 1))
        # Stored from the largest ball to the smallest, so that the last cover found is the best.
        order = np.argsort(-radii, axis=1, kind="stable").T
        each = np.arange(len(picks))
        points = centres[each, order].reshape(len(reference), -1)
        return replace(reference, points=points).to_state() | {
            "squared_radii": radii[each, order],
            "isolation": isolation[each, order],
        }

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        reference, radii = self.reference, self.state["squared_radii"]
        size, samples = radii.shape
        isolation = np.vstack([np.ones(samples), self.state["isolation"]])
        places = np.arange(1, size + 1, dtype=np.uint16)[:, None]
        scores = np.empty(len(rows))
        for block, squared in reference.squared_steps(reference.snap(rows)):
            smallest = ((squared.reshape(-1, size, samples) <= radii) * places).max(axis=1)
            scores[block] = isolation[smallest, np.arange(samples)].mean(axis=1)
        return scores
