import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.selection.thresholds.legacy import table_share


def standard(values):
    median, high = np.quantile(values, [0.5, 0.9])
    return np.arcsinh((values - median) / (high - median))


@pytest.mark.parametrize("share", [0.01, 0.05, 0.3])
def test_a_group_that_stands_apart_is_flagged_exactly(share):
    values = np.random.default_rng(0).normal(size=2000)
    values[: round(2000 * share)] += 14
    assert table_share(standard(values)) == share


def test_few_rows_are_flagged_without_a_heavy_tail_and_more_with_one():
    rng = np.random.default_rng(0)
    assert table_share(standard(rng.normal(size=3000))) < 0.01
    assert 0.05 < table_share(standard(rng.gamma(2, size=3000))) < 0.25


@given(st.lists(st.floats(-30, 30) | st.sampled_from([0.0, 1.0]), min_size=15, max_size=60))
def test_the_flagged_share_is_never_above_a_half(values):
    assert 0 <= table_share(np.array(values)) <= 0.5
