"""Subclasses that make a PyOD detector score a row alike in every batch, and at every call.

Each function takes PyOD's class, so that this module need not import it. Its docstring is
shown to users.
"""

import copy
import threading
import warnings
from typing import Any

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Rows, squared_norms

_NUMBA_POOL = threading.Lock()


def _rows_alone(base: Any, combine: Any) -> type:
    """PyOD would sort all the training rows again for each row. This gives the same by look-up."""

    class Mended(base):  # type: ignore[misc]
        ordered_: Rows | None = None

        def fit(self, rows: Rows, y: None = None) -> Any:
            super().fit(rows)
            self.ordered_, self.mean_ = np.sort(rows.T, axis=1), rows.mean(axis=0)
            self.moments_ = [((rows - self.mean_) ** power).sum(axis=0) for power in (2, 3)]
            return self

        def decision_function(self, rows: Rows) -> Any:
            if self.ordered_ is None:
                return super().decision_function(rows)
            joined, columns = (
                self.ordered_.shape[1] + 1,
                list(zip(self.ordered_, rows.T, strict=True)),
            )
            up_to = np.column_stack([np.searchsorted(*each, "right") for each in columns])
            below = np.column_stack([np.searchsorted(*each, "left") for each in columns])
            left, right = -np.log((up_to + 1) / joined), -np.log((joined - below) / joined)
            # The third moment with one more row, whose sign is the skew's.
            (second, third), step = self.moments_, (rows - self.mean_) / joined
            skew = third + step**3 * joined * (joined - 1) * (joined - 2) - 3 * step * second
            skewed = left * (skew <= 0) + right * (skew >= 0)
            return np.maximum(skewed, combine(left, right)).sum(axis=1)

    return Mended


def ecod_alone(base: Any) -> type:
    """Each row gets the score that PyOD gives it alone."""
    return _rows_alone(base, np.maximum)


def copod_alone(base: Any) -> type:
    """Each row gets the score that PyOD gives it alone."""
    return _rows_alone(base, lambda left, right: (left + right) / 2)


def without_dropout(base: Any) -> type:
    """Dropout is off when scoring."""

    class Mended(base):  # type: ignore[misc]
        def decision_function(self, rows: Rows) -> Any:
            for network in (self.enc, self.dec, self.disc_xx):
                network.eval()
            return super().decision_function(rows)

    return Mended


def mean_code(base: Any) -> type:
    """It decodes the mean of a row's code, and not a random draw."""

    class Mended(base):  # type: ignore[misc]
        def decision_function(self, rows: Rows) -> Any:
            self.model.reparameterize = lambda mean, log_variance: mean
            return super().decision_function(rows)

    return Mended


def no_batch_of_one(base: Any) -> type:
    """A last batch of one row, on which PyOD fails, is left out of training and padded to score."""

    class Mended(base):  # type: ignore[misc]
        def fit(self, rows: Rows, y: None = None) -> Any:
            return super().fit(rows[:-1] if len(rows) % self.batch_size == 1 else rows)

        def decision_function(self, rows: Rows) -> Any:
            padded = np.vstack([rows, rows[-1:]]) if len(rows) % self.batch_size == 1 else rows
            return super().decision_function(padded)[: len(rows)]

    return Mended


def same_subspaces(base: Any) -> type:
    """Every call draws the random subspaces that PyOD's first call would."""

    class Mended(base):  # type: ignore[misc]
        def decision_function(self, rows: Rows) -> Any:
            # SciPy would warn, row by row, of each region in which a detector's scores are alike.
            warnings.filterwarnings("ignore", ".*input array is.* constant", module=base.__module__)
            twin = copy.copy(self)
            for name, value in vars(self).items():
                if isinstance(value, np.random.RandomState):
                    setattr(twin, name, copy.deepcopy(value))
            return base.decision_function(twin, rows)

        def _get_competent_detectors(self, correlations: Floats) -> Any:
            # Its histogram raises if they differ only by rounding, which any new row may cause.
            return super()._get_competent_detectors(correlations.round(12))

    return Mended


def closed_balls(base: Any) -> type:
    """A row on the surface of a ball is inside it, whichever way the batch's sums are rounded."""

    class Mended(base):  # type: ignore[misc]
        def fit(self, rows: Rows, y: None = None) -> Any:
            super().fit(rows)
            self._centroids_radius += TINY * (1 + squared_norms(rows).max())
            return self

    return Mended


def training_scale(base: Any) -> type:
    """Its networks' outputs are standardised by the training rows, and not by the batch."""
    import torch
    from sklearn.preprocessing import StandardScaler

    class Mended(base):  # type: ignore[misc]
        def _deep_representation(self, network: Any, rows: Rows) -> Floats:
            # In single precision, the batch's rounding would move rows across the trees' splits.
            with torch.no_grad():
                outputs = network.double()(torch.tensor(rows)).numpy()
            if not hasattr(network, "scaler"):
                network.scaler = StandardScaler().fit(outputs)
            return np.asarray(np.tanh(network.scaler.transform(outputs)), dtype=np.float32)

    return Mended


def one_thread_at_a_time(base: Any) -> type:
    """Calls take turns, since numba's fallback pool ends the process if two threads enter it."""

    class Mended(base):  # type: ignore[misc]
        def fit(self, rows: Rows, y: None = None) -> Any:
            with _NUMBA_POOL:
                return super().fit(rows)

        def decision_function(self, rows: Rows) -> Any:
            with _NUMBA_POOL:
                return super().decision_function(rows)

    return Mended
