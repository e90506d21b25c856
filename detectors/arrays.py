"""The arrays that pass between detectors and their callers, and the basic work on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

Rows = Floats
"""Prepared features: one row per record, finite, and mostly within [0, 1]."""

Scores = Floats
"""One value per row; higher is more anomalous."""

State = dict[str, NDArray[Any]]
"""Everything that a detector learned."""

TINY = 1e-12
"""Keeps a divisor or a logarithm's argument above zero."""

ALIASED_WIDTH = 128
"""See `product_buffer`."""


def prefixed(prefix: str, state: State) -> State:
    """Prefix the names of a part's state, to keep it apart within the state of the whole."""
    return {prefix + name: array for name, array in state.items()}


def part_of(state: State, prefix: str) -> State:
    """Take out the state of the part that `prefixed` stored under this prefix."""
    return {k.removeprefix(prefix): array for k, array in state.items() if k.startswith(prefix)}


def spread(rows: Rows) -> Floats:
    """Each column's standard deviation, or 1 where the column is constant."""
    deviation = rows.std(axis=0)
    return np.where(deviation > TINY, deviation, 1.0)


def standardised(rows: Rows, state: State) -> Rows:
    """The rows as z-scores, by the state's `mean` and `scale`."""
    return (rows - state["mean"]) / state["scale"]


def squared_norms(vectors: Floats) -> Floats:
    """The squared length of each vector along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", vectors, vectors))


def log_sum_exp(logs: Floats, peak: Floats | None = None) -> Floats:
    """log(sum(exp(logs))) for each row: SciPy's function without its import and its overhead.

    Given each row's largest value as `peak`, it works in place.
    """
    if peak is None:
        peak, logs = logs.max(axis=1), logs.copy()
    logs -= peak[:, None]
    # Terms this small change nothing, and exp is many times slower where it underflows.
    logs.clip(-700.0, 0.0, out=logs)
    return np.asarray(peak + np.log(np.exp(logs, out=logs).sum(axis=1)))


def average_ranks(values: Floats) -> Floats:
    """Rank along the last axis from 1, with ties sharing their mean.

    This is SciPy's `rankdata`, without the half second that importing it takes.
    """
    order = (values := np.asarray(values)).argsort(axis=-1)
    ordered, firsts = np.take_along_axis(values, order, -1), np.ones(values.shape, np.bool_)
    firsts[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    sizes = np.diff(starts := np.flatnonzero(firsts), append=values.size)
    means, ranks = starts % max(1, values.shape[-1]) + (sizes + 1) / 2, np.empty(values.shape)
    np.put_along_axis(ranks, order, means.repeat(sizes).reshape(values.shape), -1)
    return ranks


def leading_subspace(centred: Rows, size: int, rounds: int) -> Floats:
    """Find an orthonormal basis near the first `size` principal axes (Halko et al., 2011).

    This is subspace iteration, whose cost is linear in the columns.
    """
    basis = np.random.default_rng(0).normal(size=(centred.shape[1], size))
    for _ in range(rounds):
        basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
    return basis


def product_buffer(*shape: int) -> Floats:
    """Make an array for a matrix product, whose rows do not lie a power of two apart.

    Such rows compete for the same lines of the cache, and BLAS then takes twice as long.
    """
    *leading, width = shape
    return np.empty((*leading, width + 8 * (width % ALIASED_WIDTH == 0)))[..., :width]


def blocks(count: int, cells_per_row: int, cells: int = 1 << 18) -> list[slice]:
    """Cut `count` rows into slices whose temporary arrays stay in the processor's cache."""
    step = max(1, cells // max(1, cells_per_row))
    return [slice(start, start + step) for start in range(0, count, step)]
