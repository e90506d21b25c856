"""Exact Kemeny-Young: the order with the least total Kendall distance to the input orders."""

import time
from dataclasses import dataclass

import numpy as np

from uoms.detectors.arrays import Floats, Indices
from uoms.selection.aggregation.cuts import TOLERANCE
from uoms.selection.aggregation.linear_ordering import LinearOrdering
from uoms.selection.aggregation.local_search import descend, distance_of, explore

TIME_LIMIT_SECONDS = 60.0
_FEW_CANDIDATES, _TIE_KICKS = 30, 100
"""Among more, proving which optimum is nearest can take ten times as long as finding one."""


@dataclass(frozen=True)
class Consensus:
    order: Indices
    """Candidates, best first."""
    distance: float
    bound: float
    """No order has a smaller distance than this."""
    optimal: bool


def kemeny(
    metrics: Floats, weights: Floats, tie_order: Indices, seconds: float = TIME_LIMIT_SECONDS
) -> Consensus:
    """Find the optimal order that is nearest to `tie_order`. A tied pair costs nothing.

    Past the time limit, return the best order found, and the bound proved so far.
    """
    votes, unit = metrics[weights > 0][:, tie_order], float(weights[weights > 0].min())
    above = votes[:, :, None] > votes[:, None, :]
    prefer = np.tensordot(weights[weights > 0] / unit, above, axes=1)
    # Candidates are now numbered in tie order.
    earlier = np.tri(len(prefer), k=-1, dtype=bool).T
    # If no vote puts b above a, swapping a ahead of b never costs anything.
    unanimous = (prefer.T == 0) & ((prefer > 0) | earlier)
    program = LinearOrdering(unanimous, time.monotonic() + seconds)
    order, bound = program.solve(prefer)
    distance = distance_of(order, prefer)
    optimal = distance <= bound + TOLERANCE * (1 + 1e-4 * distance)
    if optimal:
        # A faint extra vote for the tie order picks among the optima. If it was not faint
        # enough the distance grows, and a fainter one is tried.
        for strength in (1, 1e2, 1e4):
            nudged = prefer * strength * prefer.size + earlier
            if len(prefer) > _FEW_CANDIDATES:
                nearest = explore(descend(order, nudged), nudged, _TIE_KICKS, 0)
            else:
                nearest, _ = program.solve(nudged, order)
            if distance_of(nearest, prefer) <= distance + TOLERANCE:
                order = nearest
                break
        bound = distance
    return Consensus(tie_order[order], distance * unit, bound * unit, optimal)
