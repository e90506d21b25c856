import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.selection.flags import threshold

SCORES = st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=90)


@given(SCORES, st.floats(0, 0.5))
def test_few_scores_give_the_threshold_that_the_rows_themselves_do(values, share):
    scores = np.array(values)
    assert ScoreQuantiles.of(scores).flagging(share) == pytest.approx(threshold(scores, share))


@given(SCORES, st.floats(1e-9, 0.5), st.floats(1e-9, 0.5))
def test_a_lower_alarm_rate_never_lowers_the_threshold(values, first, second):
    quantiles = ScoreQuantiles.of(np.array(values))
    assert quantiles.alarming_at(min(first, second)) >= quantiles.alarming_at(max(first, second))


@pytest.mark.parametrize("share", [0.0001, 0.01, 0.0337, 0.5])
def test_many_scores_are_stored_in_few_numbers_and_give_a_share_within_two_per_cent(share):
    scores = np.random.default_rng(0).lognormal(size=200_000)
    quantiles = ScoreQuantiles.of(scores)
    assert len(quantiles.cuts) < 700
    assert np.mean(scores > quantiles.flagging(share)) == pytest.approx(share, rel=0.02)


@pytest.mark.parametrize(("rate", "error"), [(0.05, 0.1), (0.01, 0.15), (0.001, 0.6)])
def test_new_rows_alarm_at_the_rate_that_was_asked_for(rate, error):
    samples = np.random.default_rng(0).exponential(size=(400, 499))
    thresholds = np.array([ScoreQuantiles.of(each).alarming_at(rate) for each in samples])
    assert np.exp(-thresholds).mean() == pytest.approx(rate, rel=error)
