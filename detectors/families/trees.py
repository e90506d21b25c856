"""Decision trees as arrays, which many rows descend at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Rows, State, blocks


def forest_state(trees: Sequence[Sequence[Any]]) -> State:
    """Pack trees, each given as its nodes' left children, right children, columns and cuts.

    A leaf's children are negative. A row goes to the right if its value is above the cut."""
    left, right, columns, cuts = map(np.concatenate, zip(*trees, strict=True))
    counts, children = [len(tree[0]) for tree in trees], np.column_stack([left, right])
    roots = np.cumsum([0, *counts[:-1]])
    # A leaf leads to itself, so that every row can take the same number of steps.
    itself = np.arange(len(children))[:, None]
    return {
        "roots": roots,
        "children": np.where(children < 0, itself, children + roots.repeat(counts)[:, None]),
        "columns": np.maximum(columns, 0),
        "cuts": cuts,
    }


class Forest:
    """Holds each node's column, cut and children under twice its number: add 1 to go right."""

    def __init__(self, state: State, depth: int) -> None:
        # The cuts were chosen between float32 values. Rounded down, they part them alike.
        near = state["cuts"].astype(np.float32)
        self._cuts = np.where(near > state["cuts"], np.nextafter(near, -np.inf), near).repeat(2)
        self._columns, self._children = state["columns"].repeat(2), 2 * state["children"].ravel()
        self._roots, self._depth = 2 * state["roots"], depth

    def mean_leaf(self, rows: Rows, values: Floats) -> Floats:
        """For each row, the mean over the trees of the value of the node where it ends."""
        columns, cuts, children, roots = self._columns, self._cuts, self._children, self._roots
        means, parts = np.empty(len(rows)), blocks(len(rows), len(roots), 1 << 14)
        starts = (rows.shape[1] * np.arange(len(rows[parts[0]]))).repeat(len(roots))
        for block in parts:
            part = rows[block].astype(np.float32)
            nodes = children.take(roots + (part.take(columns[roots], axis=1) > cuts[roots])).ravel()
            for _ in range(self._depth - 1):
                cells = columns.take(nodes, mode="clip")
                cells += starts[: len(cells)]
                nodes += part.take(cells, mode="clip") > cuts.take(nodes, mode="clip")
                nodes = children.take(nodes)
            means[block] = values.take(nodes >> 1).reshape(len(part), -1).mean(axis=1)
        return means
