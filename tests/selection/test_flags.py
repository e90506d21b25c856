import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.selection.flags import threshold


@pytest.mark.parametrize(
    ("scores", "share", "flagged"),
    [
        (range(100), 0.05, 5),
        (range(100), 0.0, 0),
        ([0] * 98 + [1, 2], 0.1, 2),
        ([0] * 97 + [5, 5, 5], 0.02, 3),
        ([0] * 80 + [5] * 20, 0.02, 0),
        ([7] * 100, 0.1, 0),
        ([1.0] * 50 + [1.0 + 1e-15] * 50, 0.5, 0),
    ],
)
def test_ties_are_flagged_together_or_not_at_all_whichever_is_nearer(scores, share, flagged):
    scores = np.array(scores, dtype=float)
    assert (scores > threshold(scores, share)).sum() == flagged


@given(st.lists(st.integers(-20, 20), min_size=1), st.floats(0, 0.5))
def test_rounding_cannot_flip_a_flag_and_at_most_twice_the_share_is_flagged(values, share):
    scores = np.array(values) / 7
    limit = threshold(scores, share)
    for nudge in (1 - 1e-12, 1 + 1e-12):
        assert ((scores * nudge > limit) == (scores > limit)).all()
    assert (scores > limit).sum() <= 2 * share * len(scores)
