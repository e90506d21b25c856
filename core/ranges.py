"""Many ranges of positions at once."""

import numpy as np
from numpy.typing import NDArray


def positions_in(firsts: NDArray[np.intp], pasts: NDArray[np.intp]) -> NDArray[np.intp]:
    """Concatenate `range(first, past)` for each pair of bounds."""
    sizes = pasts - firsts
    return np.asarray(np.repeat(pasts - sizes.cumsum(), sizes) + np.arange(sizes.sum()))
