"""Inequalities that every order keeps and a given fractional solution breaks.

There is one variable per pair, 1 if the earlier candidate goes first. The inequalities are
sparse: written densely, they would take gigabytes.
"""

from itertools import combinations, pairwise

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uoms.detectors.arrays import Floats, Indices

TOLERANCE = 1e-5
_TRIANGLES_PER_ROUND = 3000
_CYCLES_PER_ROUND = 150
_SIGNS = np.array([1.0, 1.0, -1.0])


class Separator:
    def __init__(self, count: int) -> None:
        self._variables = count * (count - 1) // 2
        variable = np.zeros((count, count), dtype=np.intp)
        variable[np.triu_indices(count, 1)] = np.arange(self._variables)
        a, b, c = np.fromiter(combinations(range(count), 3), np.dtype((np.intp, 3))).T
        triangles = np.column_stack([variable[a, b], variable[b, c], variable[a, c]])
        # Transitivity is 0 ≤ x(a, b) + x(b, c) − x(a, c) ≤ 1: each triangle has two rows.
        self._columns = np.vstack([triangles, triangles])
        self._signs = np.repeat([-_SIGNS, _SIGNS], len(triangles), axis=0)
        self._limits = np.repeat([0.0, 1.0], len(triangles))
        self._rng = np.random.default_rng(0)

    def _slack(self, x: Floats) -> Floats:
        return np.asarray(self._limits - (self._signs * x[self._columns]).sum(axis=1))

    def _matrix(self, rows: Indices) -> csr_array:
        layout = self._columns[rows].ravel(), np.arange(0, 3 * len(rows) + 1, 3)
        return csr_array((self._signs[rows].ravel(), *layout), (len(rows), self._variables))

    def triangles(self, x: Floats) -> LinearConstraint | None:
        """Violated transitivity constraints (Grötschel, Jünger and Reinelt, 1984)."""
        violated = np.flatnonzero(self._slack(x) < -TOLERANCE)
        rows = self._rng.permutation(violated)[:_TRIANGLES_PER_ROUND]
        return LinearConstraint(self._matrix(rows), ub=self._limits[rows]) if len(rows) else None

    def odd_cycles(self, x: Floats) -> LinearConstraint | None:
        """Violated {0, ½}-cuts, such as Möbius ladders (Caprara and Fischetti, 1996).

        A triangle links two of its variables once a bound takes up the third. Summing a cycle
        of links gives even coefficients; if the limits sum to an odd number, halving and
        rounding down gains ½, which cuts `x` off when the links' total slack is under 1.
        """
        nodes = np.flatnonzero(np.minimum(x, 1 - x) > TOLERANCE)
        size, node_of = len(nodes), np.full(len(x), -1)
        node_of[nodes] = np.arange(size)
        ends = node_of[self._columns][:, [[1, 2], [0, 2], [0, 1]]]
        slack = np.maximum(self._slack(x), 0)[:, None] + np.minimum(x, 1 - x)[self._columns]
        rows, third = np.nonzero((ends >= 0).all(axis=2) & (slack < 0.5))
        odd = (self._limits[rows] + (x[self._columns[rows, third]] > 0.5)).astype(np.intp) % 2
        # Two copies of the graph, with the odd links crossing over: a path from a node to its
        # copy is an odd cycle. Each link costs a little extra, to keep the cycles short.
        first, second = ends[rows, third].T
        tails = np.concatenate([first, first + size])
        heads = np.concatenate([second + size * odd, second + size * (1 - odd)])
        tails, heads, rows = np.append(tails, heads), np.append(heads, tails), np.tile(rows, 4)
        lengths = np.tile(slack[rows[: len(third)], third] + 0.01, 4)
        by_length = np.argsort(lengths, kind="stable")
        keys, unique = np.unique((tails * 2 * size + heads)[by_length], return_index=True)
        links = by_length[unique]
        graph = csr_array((lengths[links], (tails[links], heads[links])), (2 * size, 2 * size))
        sources = self._rng.permutation(size)[:_CYCLES_PER_ROUND]
        if not len(sources):
            return None
        _, trees = dijkstra(graph, indices=sources, return_predecessors=True, limit=1.0)
        found: dict[bytes, tuple[Floats, float]] = {}
        for source, previous in zip(sources, trees, strict=True):
            path = [source + size]
            while previous[path[-1]] >= 0:
                path.append(previous[path[-1]])
            steps = [int(head) + int(tail) * 2 * size for head, tail in pairwise(path)]
            cycle = rows[links[keys.searchsorted(steps)]]
            total = self._matrix(cycle).sum(axis=0)
            # An odd coefficient is evened out by the variable's nearer bound.
            raised = (total % 2 == 1) & (x > 0.5)
            cut = (total + raised) // 2
            limit = float((self._limits[cycle].sum() + raised.sum()) // 2)
            if cut @ x > limit + 0.01:
                found[cut.tobytes()] = cut, limit
        if not found:
            return None
        cuts, limits = zip(*found.values(), strict=True)
        return LinearConstraint(csr_array(np.array(cuts)), ub=np.array(limits))
