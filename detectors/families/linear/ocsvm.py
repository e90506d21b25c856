"""One-class support vector machines."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from uoms.detectors.arrays import Floats, Rows, Scores, blocks, log_sum_exp, squared_norms
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.kernels import rbf_gamma
from uoms.detectors.families.linear.smo import solve_one_class
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache

_LEAST_EXPONENT = -80.0


class OCSVMParams(Params):
    kernel: Literal["rbf", "poly", "sigmoid"] = Field("rbf", description="The kernel.")
    nu: float = Field(
        0.5, ge=1e-3, lt=1, description="The share of training rows left outside the boundary."
    )
    gamma: float = Field(
        1.0,
        ge=1e-3,
        le=1e3,
        description="Relative to the data's spread; large values wrap the boundary tightly.",
    )


def on_sphere(rows: Rows, mean: Floats, gamma: float) -> Rows:
    """Centre rows, add a constant coordinate and normalise: far rows end near the equator."""
    lifted = np.column_stack([(rows - mean) * np.sqrt(gamma), np.ones(len(rows))])
    return lifted / np.sqrt(squared_norms(lifted))[:, None]


class OCSVM(Detector[OCSVMParams]):
    """How far a row lies outside the boundary of a one-class SVM (Schölkopf et al., 2001).

    Departures from PyOD: γ is relative to the data's spread. The RBF
    score is minus the logarithm of the kernel sum, which keeps PyOD's order and still tells
    distant rows apart. The polynomial and sigmoid kernels see rows mapped onto a sphere: on
    plain rows they grow with a row's length, and so call the most extreme rows the most normal.
    """

    family = "OCSVM"
    needs = Requirements("medium", max_rows=2048, holds_rows=True)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        gamma, mean = rbf_gamma(rows, self.params.gamma), rows.mean(axis=0)
        reference, kernel = ReferencePoints.of(rows), np.empty((len(rows),) * 2, np.float32)
        if self.params.kernel == "rbf":
            for block, squared in reference.squared_steps(reference.points):
                np.multiply(squared, -gamma * reference.step**2, out=kernel[block])
                np.exp(np.maximum(kernel[block], _LEAST_EXPONENT), out=kernel[block])
        else:
            rows = on_sphere(rows, mean, gamma)
            for block in blocks(len(rows), len(rows), 1 << 16):
                kernel[block] = self._of_cosine((rows[block] @ rows.T).astype(np.float32))
        support = np.flatnonzero(weights := solve_one_class(kernel, self.params.nu))
        state = {"gamma": gamma, "weights": weights[support] / weights.sum()}
        if self.params.kernel == "rbf":
            return state | reference.to_state() | {"points": reference.points[support]}
        return state | {"mean": mean, "support": rows[support]}

    def _of_cosine(self, cosine: NDArray[Any]) -> NDArray[Any]:
        is_cubic = self.params.kernel == "poly"
        return np.asarray(cosine * cosine * cosine if is_cubic else np.tanh(cosine))

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        weights, gamma = self.state["weights"], float(self.state["gamma"])
        if self.params.kernel == "rbf":
            logs, found = np.log(weights), self.reference.squared_distances(rows)
            return -np.concatenate([log_sum_exp(logs - gamma * squared) for _, squared in found])
        rows, support = on_sphere(rows, self.state["mean"], gamma), self.state["support"].T
        parts = blocks(len(rows), len(weights))
        return np.concatenate([-self._of_cosine(rows[part] @ support) @ weights for part in parts])
