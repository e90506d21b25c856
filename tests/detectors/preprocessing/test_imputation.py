import numpy as np
import pytest

from uoms.detectors.preprocessing.imputation import Relations, fill_gaps


def fill(cells, ticks=None, relations=None, max_gap=3, causal=False):
    cells = np.array(cells, dtype=float).reshape(len(cells), -1)
    ticks = np.arange(len(cells)) if ticks is None else np.array(ticks)
    rows, missing = np.nan_to_num(cells), np.isnan(cells)
    return fill_gaps(rows, missing, ticks * 1.0, relations, max_gap, np.full(len(cells), causal))


def test_a_short_gap_is_interpolated_by_time():
    assert fill([0, None, None, 3])[:, 0] == pytest.approx([0, 1, 2, 3])
    assert fill([0, None, 4], ticks=[0, 3, 4])[:, 0] == pytest.approx([0, 3, 4])


def test_a_long_gap_fades_to_the_typical_value_and_a_causal_fill_never_sees_its_end():
    assert fill([4, *[None] * 8, 8])[:, 0] == pytest.approx([4, 3, 2, 1, 0, 0, 2, 4, 6, 8])
    assert fill([4, None, None, 8], causal=True)[:, 0] == pytest.approx([4, 3, 2, 8])


def test_a_sensor_that_is_long_silent_follows_the_others():
    load = np.random.default_rng(0).random(200)
    rows = np.column_stack([load, 1 - load, np.roll(load, 50)])
    cells = rows.copy()
    cells[100:150, 1] = np.nan
    filled = fill(cells, relations=Relations.learn(np.nan_to_num(cells), np.isnan(cells)))
    assert filled[105:145] == pytest.approx(rows[105:145], abs=0.01)
