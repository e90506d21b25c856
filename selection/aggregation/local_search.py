"""Finds good orders quickly, without proof.

`prefer[a, b]` is the weight of the votes that put a strictly above b.
"""

import numpy as np

from uoms.detectors.arrays import Floats, Indices

_SHUFFLED = 12


def distance_of(order: Indices, prefer: Floats) -> float:
    """The total Kendall distance from the votes: the weight of all that `order` contradicts."""
    return float(np.tril(prefer[np.ix_(order, order)], -1).sum())


def descend(order: Indices, prefer: Floats) -> Indices:
    """Make the best move of one candidate to another place, until none helps."""
    margin, each = prefer - prefer.T, np.arange(len(order))
    tolerance = 1e-12 * np.abs(margin).sum()
    while True:
        # costs[i, j]: of putting the i-th candidate after the first j, up to a constant per row.
        costs = np.zeros((len(order), len(order) + 1))
        margin[order][:, order].cumsum(axis=1, out=costs[:, 1:])
        gains = costs[each, each][:, None] - costs
        source, target = divmod(int(gains.argmax()), len(order) + 1)
        if gains[source, target] <= tolerance:
            return order
        places = each.astype(np.float64)
        places[source] = target - 0.5
        order = order[places.argsort()]


def explore(order: Indices, prefer: Floats, kicks: int, bound: float, seed: int = 0) -> Indices:
    """Shake the order and descend again, keeping what is no worse; stop early at `bound`."""
    rng, least = np.random.default_rng(seed), distance_of(order, prefer)
    for _ in range(kicks):
        if least <= bound:
            break
        shaken = order.copy()
        places = rng.permutation(len(order))[:_SHUFFLED]
        shaken[places] = order[rng.permutation(places)]
        shaken = descend(shaken, prefer)
        if (distance := distance_of(shaken, prefer)) <= least:
            order, least = shaken, distance
    return order
