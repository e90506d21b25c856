"""Many ranges of positions at once."""

import numpy as np

from uoms.detectors.arrays import Indices


def positions_in(firsts: Indices, pasts: Indices) -> Indices:
    """All the positions of each range in turn."""
    sizes = pasts - firsts
    return np.asarray(np.repeat(pasts - sizes.cumsum(), sizes) + np.arange(sizes.sum()))
