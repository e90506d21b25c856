"""Exact Kemeny-Young: the order with the least total Kendall distance to the input orders.

An integer program has one variable per pair, 1 if the earlier candidate goes first. Of its
N³/3 transitivity constraints only the violated ones are added, round by round, and HiGHS solves
it again until none is left (Grötschel, Jünger and Reinelt, 1984).
"""

import time
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from detectors.arrays import Floats, Indices

TIME_LIMIT_SECONDS = 30.0
_TOLERANCE = 1e-6
_CUTS_PER_ROUND = 3000


@dataclass(frozen=True)
class Consensus:
    order: Indices
    """Candidates, best first."""
    distance: float
    bound: float
    """No order has a smaller distance than this."""
    optimal: bool


def preferences(metrics: Floats, weights: Floats) -> Floats:
    """[a, b]: the weight of the metrics that put a strictly above b."""
    return np.tensordot(weights, metrics[:, :, None] > metrics[:, None, :], axes=1)


def distance_of(order: Indices, prefer: Floats) -> float:
    return float(np.tril(prefer[np.ix_(order, order)], -1).sum())


def kemeny(
    metrics: Floats, weights: Floats, tie_order: Indices, seconds: float = TIME_LIMIT_SECONDS
) -> Consensus:
    """Among the optimal orders, the one nearest to `tie_order`.

    Past the time limit: the best order found, and the bound proved so far.
    """
    unit = float(weights[weights > 0].min())
    prefer = preferences(metrics[:, tie_order], weights / unit)
    count = len(prefer)
    program = _Program(count, time.monotonic() + seconds)
    order, bound = program.solve(prefer)
    distance = distance_of(order, prefer)
    optimal = distance - bound < _TOLERANCE * (1 + distance * _TOLERANCE)
    # Candidates are numbered in tie order, so a faint extra vote for that order breaks the ties.
    # If the vote was not faint enough the distance grows, and a fainter one is tried.
    for strength in (1, 1e2, 1e4) if optimal else ():
        voted = prefer * strength * count * count + np.tri(count, k=-1).T
        nearest, _ = program.solve(voted, start=order)
        if distance_of(nearest, prefer) <= distance + _TOLERANCE:
            order = nearest
            break
    return Consensus(
        tie_order[order], distance * unit, (distance if optimal else bound) * unit, optimal
    )


def _improve(order: Indices, prefer: Floats) -> Indices:
    """Move one candidate at a time to its best place, until no move helps."""
    margin = prefer - prefer.T
    moved = True
    while moved:
        moved = False
        for candidate in order:
            rest = order[order != candidate]
            costs = np.append(0, margin[candidate, rest].cumsum())
            best = int(costs.argmin())
            if costs[best] < costs[int((order == candidate).argmax())] - _TOLERANCE * (
                1 + abs(costs[best]) * _TOLERANCE
            ):
                order, moved = np.insert(rest, best, candidate), True
    return order


class _Program:
    """The linear ordering program, which keeps the constraints it has found between solves."""

    def __init__(self, count: int, deadline: float) -> None:
        self._count, self._deadline = count, deadline
        self._pairs = np.triu_indices(count, 1)
        variable = np.zeros((count, count), dtype=np.intp)
        variable[self._pairs] = np.arange(len(self._pairs[0]))
        a, b, c = np.fromiter(combinations(range(count), 3), np.dtype((np.intp, 3))).T
        self._triangles = np.column_stack([variable[a, b], variable[b, c], variable[a, c]])
        self._active = np.zeros(len(self._triangles), dtype=bool)
        self._rng = np.random.default_rng(0)

    def solve(self, prefer: Floats, start: Indices | None = None) -> tuple[Indices, float]:
        """The best order found, and a lower bound on the distance."""
        cost = (prefer.T - prefer)[self._pairs]
        offset = float(prefer[self._pairs].sum())
        first = (cost <= 0).astype(np.float64)
        bound, whole = offset + float(cost @ first), False
        best = _improve(self._round(first) if start is None else start, prefer)
        while distance_of(best, prefer) - bound > _TOLERANCE:
            if not self._add_violated(first):
                if whole:
                    break
                whole = True
            left = self._deadline - time.monotonic()
            if left <= 0:
                break
            result = milp(
                cost,
                constraints=self._constraints(),
                integrality=np.full(len(cost), whole),
                bounds=Bounds(0, 1),
                options={"time_limit": left, "mip_rel_gap": 0.0},
            )
            proved = (
                result.fun if result.success else result.get("mip_dual_bound") if whole else None
            )
            if proved is not None:
                bound = max(bound, offset + proved)
                if np.array_equal(cost, np.rint(cost)) and offset.is_integer():
                    bound = float(np.ceil(bound - 1e-3))
            if result.x is not None:
                first = result.x
                found = _improve(self._round(first), prefer)
                best = min(best, found, key=lambda order: distance_of(order, prefer))
            if not result.success:
                break
        return best, bound

    def _round(self, first: Floats) -> Indices:
        wins = np.bincount(self._pairs[0], first, self._count)
        wins += np.bincount(self._pairs[1], 1 - first, self._count)
        return np.argsort(-wins, kind="stable")

    def _add_violated(self, first: Floats) -> bool:
        cycle = first[self._triangles] @ np.array([1.0, 1.0, -1.0])
        violated = np.flatnonzero((np.abs(cycle - 0.5) > 0.5 + 1e-5) & ~self._active)
        self._active[self._rng.permutation(violated)[:_CUTS_PER_ROUND]] = True
        return len(violated) > 0

    def _constraints(self) -> LinearConstraint:
        """0 ≤ x(a, b) + x(b, c) − x(a, c) ≤ 1, kept sparse: dense, it would take gigabytes."""
        columns = self._triangles[self._active]
        entries = np.tile([1.0, 1.0, -1.0], len(columns))
        starts = np.arange(0, columns.size + 1, 3)
        shape = (len(columns), len(self._pairs[0]))
        return LinearConstraint(csr_array((entries, columns.ravel(), starts), shape), 0, 1)
