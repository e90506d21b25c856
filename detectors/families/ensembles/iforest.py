"""Isolation forest."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Rows, Scores
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.trees import Forest, forest_state
from uoms.detectors.neighbours.search import SearchCache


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


def _grow(rows: Rows, count: int, size: int, seed: int) -> Iterator[Any]:
    """Grow the trees of scikit-learn's IsolationForest for this seed, by replaying its draws.

    Nearly all of that class's time goes to checking and copying its settings for each tree. This
    saves a warm `fast` selection over a tenth of its time (docs/explanation/speed.md).
    """
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor
    from sklearn.utils.random import sample_without_replacement

    largest, width = np.iinfo(np.int32).max, rows.shape[1]
    rng, values = np.random.RandomState(seed), rows.astype(np.float32)
    # Splits are random, but one that seems to gain nothing on the targets would end its branch.
    targets = np.random.default_rng(0).random(size)
    grower = ExtraTreeRegressor(max_features=1, max_depth=(size - 1).bit_length(), random_state=rng)
    with config_context(skip_parameter_validation=True):
        for own_seed in rng.randint(largest, size=count):
            rng.seed(own_seed)
            # The forest draws its columns first, which moves the generator on.
            sample_without_replacement(width, width, random_state=rng)
            sample = values[sample_without_replacement(len(rows), size, random_state=rng)]
            rng.seed(own_seed)
            rng.seed(rng.randint(largest))
            yield grower.fit(sample, targets, check_input=False).tree_


class IForest(Detector[IForestParams]):
    """Outliers are cut off from the rest by few random splits (Liu et al., 2008).

    Grown by scikit-learn, as in PyOD, and stored as arrays. Departure: the score is the
    paper's, between 0 and 1; PyOD shifts it by a constant.
    """

    family = "IForest"
    library = "sklearn.tree"
    role = "extreme values"
    needs = Requirements("low", max_rows=50_000)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        size = fitting.clamp("max_samples", self.params.max_samples, len(rows))
        trees = list(_grow(rows, self.params.n_estimators, size, fitting.seed))
        nodes = [(t.children_left, t.children_right, t.feature, t.threshold) for t in trees]
        paths = [t.compute_node_depths() - 1 + _expected_depth(t.n_node_samples) for t in trees]
        usual = _expected_depth(np.array(float(size)))
        return forest_state(nodes) | {"relative_depths": np.concatenate(paths) / usual}

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self.state, (self.params.max_samples - 1).bit_length())

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return np.exp2(-self._forest.mean_leaf(rows, self.state["relative_depths"]))
