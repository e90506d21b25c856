"""Isolation forest."""

from typing import Any

import numpy as np
from pydantic import Field

from detectors.arrays import Floats, Rows, Scores, blocks
from detectors.contract import Detector, Fitting, Needs, Params
from detectors.neighbours import Searches


class IForestParams(Params):
    n_estimators: int = Field(100, ge=1, le=2000, description="Trees; few make scores noisy.")
    max_samples: int = Field(
        256, ge=4, le=16_384, description="Rows per tree; many let groups of anomalies hide."
    )


def _expected_depth(sizes: Floats) -> Floats:
    """The mean depth at which a random tree isolates one of so many rows."""
    many = np.maximum(sizes, 2)
    harmonic = 2 * (np.log(many - 1) + np.euler_gamma) - 2 * (many - 1) / many
    return np.where(sizes > 2, harmonic, sizes - 1.0)


class IForest(Detector[IForestParams]):
    """Outliers are cut off from the rest by few random splits (Liu et al., 2008).

    Grown by scikit-learn, as in PyOD, and stored as arrays. Departure: the score is the
    paper's, between 0 and 1; PyOD shifts it by a constant.
    """

    family = "IForest"
    params_type = IForestParams
    needs = Needs("low", max_rows=50_000)

    def _fit(self, rows: Rows, fitting: Fitting) -> dict[str, Any]:
        from sklearn.ensemble import IsolationForest

        size = fitting.clamp("max_samples", self.params.max_samples, len(rows))
        forest = IsolationForest(
            n_estimators=self.params.n_estimators, max_samples=size, random_state=fitting.seed
        ).fit(rows)
        trees = [estimator.tree_ for estimator in forest.estimators_]
        counts = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *counts[:-1]])

        def joined(attribute: str) -> Any:
            return np.concatenate([getattr(tree, attribute) for tree in trees])

        children = np.column_stack([joined("children_left"), joined("children_right")])
        # A leaf leads to itself, so that every row can take the same number of steps.
        itself = np.arange(len(children))[:, None]
        depths = np.concatenate([tree.compute_node_depths() - 1 for tree in trees])
        path_lengths = depths + _expected_depth(joined("n_node_samples"))
        return {
            "roots": roots,
            "children": np.where(children < 0, itself, children + roots.repeat(counts)[:, None]),
            "columns": np.maximum(joined("feature"), 0),
            "cuts": joined("threshold"),
            "relative_depths": path_lengths / _expected_depth(np.array(float(size))),
        }

    def _score(self, rows: Rows, searches: Searches) -> Scores:
        roots, columns, cuts = self.state["roots"], self.state["columns"], self.state["cuts"]
        children, scores = self.state["children"].ravel(), np.empty(len(rows))
        for block in blocks(len(rows), len(roots), 1 << 15):
            # scikit-learn chose the cuts between float32 values.
            part = rows[block].astype(np.float32).astype(np.float64)
            starts = np.arange(len(part))[:, None] * part.shape[1]
            nodes = np.broadcast_to(roots, (len(part), len(roots)))
            for _ in range((self.params.max_samples - 1).bit_length()):
                goes_right = part.take(starts + columns.take(nodes)) > cuts.take(nodes)
                nodes = children.take(2 * nodes + goes_right)
            scores[block] = np.exp2(-self.state["relative_depths"].take(nodes).mean(axis=1))
        return scores
