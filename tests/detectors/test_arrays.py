import numpy as np
import pytest
from scipy.stats import rankdata

from uoms.detectors.arrays import average_ranks


@pytest.mark.parametrize("shape", [(1,), (50,), (3, 1), (4, 40), (2, 0)])
@pytest.mark.parametrize("levels", [1, 3, 1000])
def test_average_ranks_are_scipys(shape, levels):
    values = np.random.default_rng(levels).integers(levels, size=shape) / 7
    np.testing.assert_array_equal(average_ranks(values), rankdata(values, axis=-1))
