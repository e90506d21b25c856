"""Quantiles of millions of scores.

`np.quantile` gives the same, but selects all its places at once, and NumPy vectorises the
selection of one place only. One at a time is three times quicker.
"""

from uoms.detectors.arrays import Scores


def quantiles(scores: Scores, *shares: float) -> list[float]:
    """Return linearly interpolated quantiles. The shares must rise."""
    rest, passed, found = scores.copy(), 0, []
    for share in shares:
        place, between = divmod(share * (len(scores) - 1), 1)
        rest.partition(own := int(place) - passed)
        rest, passed = rest[own:], passed + own
        found.append(float(rest[0] + between * (rest[1:].min() - rest[0]) if between else rest[0]))
    return found
