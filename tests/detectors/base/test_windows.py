import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.detectors.base.windows import moving_mean, rows_in, summarise
from uoms.detectors.preprocessing.series import Series

VALUES = np.random.default_rng(0).normal(size=(80, 2))


@given(st.integers(1, 90), st.integers(0, 40))
def test_a_moving_mean_is_pandas_and_the_same_to_the_bit_wherever_the_batch_starts(length, start):
    means = moving_mean(VALUES, length)
    expected = pd.DataFrame(VALUES).rolling(length).mean().to_numpy()[length - 1 :]
    np.testing.assert_allclose(means, expected, atol=1e-12)
    np.testing.assert_array_equal(moving_mean(VALUES[start:], length), means[start:])


def test_a_window_is_summarised_by_the_means_of_its_parts():
    rows = np.arange(10.0)[:, None]
    assert summarise(rows, 5, 2, np.array([4, 9]))[..., 0].tolist() == [[0.5, 3], [5.5, 8]]


@pytest.mark.parametrize(("cycle", "short", "long"), [(7, 4, 16), (144, 12, 144), (1440, 16, 300)])
def test_windows_follow_the_cycle_within_limits(cycle, short, long):
    assert [rows_in(length, cycle) for length in ("short", "long", 48)] == [short, long, 48]


def test_reaching_around_a_row_stops_at_the_ends_of_its_stretch():
    series = Series(VALUES[:10], np.isin(np.arange(10), [0, 4]))
    read = series.around(np.array([3, 5, 9]), 2, 1)
    assert read.tolist() == [1, 2, 3, 4, 5, 6, 7, 8, 9]
    assert series.take(np.array([1, 2, 4, 5, 9])).starts.tolist() == [1, 0, 1, 0, 1]
