"""Isolation forest."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from uoms.detectors.arrays import Flags, Floats, Indices, Rows, Scores, State, blocks
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.trees import Forest
from uoms.detectors.neighbours.search import SearchCache

Singles = NDArray[np.float32]

_BLIND_DRAWS = 2
"""A column is drawn from all this many times, before those that vary are searched for."""
_GROWN_CELLS = 1 << 23


class IForestParams(Params):
    n_estimators: int = Field(100, ge=1, le=2000, description="Trees; few make scores noisy.")
    max_samples: int = Field(
        256, ge=4, le=16_384, description="Rows per tree; many let groups of anomalies hide."
    )


def _expected_depth(sizes: Indices) -> Floats:
    """The mean depth at which a random tree isolates one of so many rows."""
    many = np.maximum(sizes, 2)
    harmonic = 2 * (np.log(many - 1) + np.euler_gamma) - 2 * (many - 1) / many
    return np.where(sizes > 2, harmonic, sizes - 1.0)


def _grow(rows: Singles, samples: Indices, rng: np.random.Generator) -> State:
    """Grow a tree on each row of `samples`, all of them together and a level at a time."""
    (trees, size), members = samples.shape, samples.ravel()
    nodes, count, first, levels = np.arange(trees).repeat(size), trees, 0, []
    for depth in range((deepest := (size - 1).bit_length()) + 1):
        sizes = np.bincount(nodes, minlength=count)
        wanted = (sizes > 1) & (depth < deepest)
        columns, low, high = _draw_columns(rows, members, nodes, wanted, rng)
        splits = high > low
        cuts = np.where(splits, low + rng.random(count) * (high - low), 0)
        cuts = np.where(cuts < high, cuts, low)
        lefts = 2 * splits.cumsum() - 2
        # A leaf leads to itself.
        children = np.where(splits, count + lefts + [[0], [1]], np.arange(count)).T
        levels.append((first + children, columns, cuts, depth + _expected_depth(sizes)))
        going = np.flatnonzero(splits.take(nodes))
        members, nodes = members.take(going), nodes.take(going)
        values = rows.take(members * rows.shape[1] + columns.take(nodes))
        nodes = lefts.take(nodes) + (values > cuts.take(nodes))
        first, count = first + count, 2 * int(splits.sum())
    names = "children", "columns", "cuts", "depths"
    return dict(zip(names, map(np.concatenate, zip(*levels, strict=True)), strict=True))


def _draw_columns(
    rows: Singles, members: Indices, nodes: Indices, wanted: Flags, rng: np.random.Generator
) -> tuple[Indices, Floats, Floats]:
    """For each wanted node, draw one of the columns that vary in it, and give that one's range."""
    columns, width = np.zeros(len(wanted), np.intp), rows.shape[1]
    low, high = np.zeros((2, len(wanted)), np.float32)
    for attempt in range(_BLIND_DRAWS + 1):
        if not len(own := np.flatnonzero(wanted.take(nodes))):
            break
        members, nodes = members.take(own), nodes.take(own)
        if attempt < _BLIND_DRAWS:
            columns[wanted] = rng.integers(width, size=np.count_nonzero(wanted))
        else:
            varies = _varying_columns(rows, members, nodes)
            columns[wanted] = (varies * (1 + rng.random(varies.shape))).argmax(axis=1)
        values = rows.take(members * width + columns.take(nodes))
        low[wanted], high[wanted] = np.inf, -np.inf
        np.minimum.at(low, nodes, values)
        np.maximum.at(high, nodes, values)
        wanted = wanted & (low == high)
    return columns, low.astype(np.float64), high.astype(np.float64)


def _varying_columns(rows: Singles, members: Indices, nodes: Indices) -> Flags:
    """Compare every column of the members of each node, in the order of the nodes."""
    order = nodes.argsort()
    starts = np.flatnonzero(np.diff(nodes.take(order), prepend=-1))
    values = rows.take(members.take(order), axis=0)
    differs = np.zeros(values.shape, np.bool_)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    differs[starts] = False
    packed = np.bitwise_or.reduceat(np.packbits(differs, axis=1), starts)
    return np.unpackbits(packed, axis=1, count=rows.shape[1]).view(np.bool_)


class IForest(Detector[IForestParams]):
    """Outliers are cut off from the rest by few random splits (Liu et al., 2008).

    Departure from PyOD: the score is the paper's, between 0 and 1; PyOD shifts it by a constant.
    """

    family = "IForest"
    role = "extreme values"
    needs = Requirements("low", max_rows=50_000)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        size = fitting.clamp("max_samples", self.params.max_samples, len(rows))
        rng, singles, count = fitting.rng(), rows.astype(np.float32), self.params.n_estimators
        samples = np.array(
            [rng.choice(len(rows), size, False, shuffle=False) for _ in range(count)]
        )
        roots, grown, first = [], [], 0
        for some in blocks(count, size * rows.shape[1], _GROWN_CELLS):
            grown.append(trees := _grow(singles, samples[some], rng))
            roots.append(first + np.arange(len(samples[some])))
            trees["children"] += first
            first += len(trees["cuts"])
        state = {name: np.concatenate([each[name] for each in grown]) for name in grown[0]}
        depths = state.pop("depths") / _expected_depth(np.array(size))
        return state | {"roots": np.concatenate(roots), "relative_depths": depths}

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self.state, (self.params.max_samples - 1).bit_length())

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return np.exp2(-self._forest.mean_leaf(rows, self.state["relative_depths"]))
