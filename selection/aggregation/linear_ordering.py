"""The integer program behind Kemeny-Young, solved by HiGHS.

Of its N³/3 transitivity constraints only the violated ones are added, round by round, and then
stronger cuts. The relaxation nearly always settles the matter; branching is the last resort.
"""

import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.selection.aggregation.cuts import TOLERANCE, Separator
from uoms.selection.aggregation.local_search import descend, distance_of, explore

_KICKS = 60
_MAX_CUT_ROUNDS = 60


class LinearOrdering:
    """Keeps the constraints that it has found from one solve to the next."""

    def __init__(self, before: Flags, deadline: float) -> None:
        """`before[a, b]` says that a is known to go before b."""
        self._count, self._deadline = len(before), deadline
        self._pairs = np.triu_indices(self._count, 1)
        self._low, self._high = 1.0 * before[self._pairs], 1.0 - before.T[self._pairs]
        self._separator = Separator(self._count)
        self._cuts: list[LinearConstraint] = []

    def solve(self, prefer: Floats, start: Indices | None = None) -> tuple[Indices, float]:
        """The best order found in time, and a lower bound on its distance."""
        cost, offset = (prefer.T - prefer)[self._pairs], float(prefer[self._pairs].sum())
        whole_costs = np.array_equal(prefer, np.rint(prefer))
        x: Floats = np.where(cost <= 0, self._high, self._low)
        best = descend(self._round(x) if start is None else start, prefer)
        bound, branching, rounds = offset + float(cost @ x), False, 0
        while distance_of(best, prefer) > bound + TOLERANCE and time.monotonic() < self._deadline:
            found, rounds = [self._separator.triangles(x)], rounds + 1
            if 2 <= rounds <= _MAX_CUT_ROUNDS and not branching:
                found.append(self._separator.odd_cycles(x))
            if branching and not any(found):
                break
            branching |= not any(found)
            self._cuts += filter(None, found)
            result = self._run(cost, branching)
            proved = result.fun if result.success else result.mip_dual_bound
            if proved is not None and (result.success or branching):
                proved += offset
                bound = max(bound, np.ceil(proved - 1e-3) if whole_costs else proved)
            if result.x is not None:
                x = result.x
                rounded = descend(self._round(x), prefer)
                best = min(best, rounded, key=lambda order: distance_of(order, prefer))
            if not result.success:
                break
            if distance_of(best, prefer) < bound * 1.005:
                best = explore(best, prefer, _KICKS, bound + TOLERANCE, seed=rounds)
        return best, float(bound)

    def _run(self, cost: Floats, branching: bool) -> OptimizeResult:
        seconds = max(self._deadline - time.monotonic(), 1e-3)
        return milp(
            cost,
            constraints=self._cuts,
            integrality=np.full(len(cost), branching),
            bounds=Bounds(self._low, self._high),
            options={"time_limit": seconds, "mip_rel_gap": 0.0},
        )

    def _round(self, x: Floats) -> Indices:
        wins = np.bincount(self._pairs[0], x, self._count)
        wins += np.bincount(self._pairs[1], 1 - x, self._count)
        return np.argsort(-wins, kind="stable")
