"""Thresholds for series, whose neighbouring rows score alike."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.metrics import FEW, WEEK, daily, hours, log, machine
from tests.support.running import lay_out, score
from tests.support.tables import plant_table
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import unpack
from uoms.selection.options.schema import parse_options
from uoms.selection.options.threshold import SpanRate, ThresholdOptions
from uoms.selection.thresholds.alarm_rate import MAX_SPAN_GAP, span_peaks
from uoms.selection.thresholds.moving import move_threshold

LONG = log(hours(400), value=daily(hours(400)))
HISTORY, LATER = LONG[: 120 * WEEK], LONG[120 * WEEK :]


def count_spans(flags):
    return int(np.sum(np.diff(np.flatnonzero(flags), prepend=-99) > MAX_SPAN_GAP + 1))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 9).map(float) | st.just(np.nan), min_size=1, max_size=60))
def test_the_peaks_count_the_most_spans_that_any_threshold_above_gives(values):
    scores = np.array(values)
    for level in np.arange(-0.5, 10):
        most = max(count_spans(scores > higher) for higher in np.arange(level, 10))
        assert np.sum(span_peaks(scores) > level) == most


@pytest.mark.parametrize(
    ("text", "rate"),
    [("1/week", (1, 604_800)), ("0.5 / 2d", (0.5, 172_800)), ("3 per hour", (3, 3600))],
)
def test_alarms_per_time_are_read_as_written(text, rate):
    assert SpanRate.parse(parse_options({"alarm_rate": text}).alarm_rate) == rate


@pytest.mark.parametrize(
    "text", ["0/week", "1/", "1/fortnight", "weekly", "1/0d", "-1/day", "1/100"]
)
def test_a_wrong_rate_is_refused_with_examples(text):
    with pytest.raises(InputError, match="such as 1/week"):
        parse_options({"alarm_rate": text})


def test_alarms_per_time_need_dates(tmp_path):
    with pytest.raises(InputError, match="needs a series with dates"):
        lay_out(tmp_path, plant_table(), alarm_rate="1/week")


def test_new_rows_raise_about_the_alarms_that_were_allowed(select):
    done = select(HISTORY, candidates=FEW, alarm_rate="1/week")
    assert not any("promise" in each for each in done.ranking.read().warnings)
    model = unpack(done.model)
    assert count_spans(score(model, LATER)["is_anomaly"]) == pytest.approx(280, rel=0.35)
    monthly = move_threshold(model, ThresholdOptions(alarm_rate="1/4weeks")).model
    assert count_spans(score(monthly, LATER)["is_anomaly"]) == pytest.approx(70, rel=0.5)


def test_a_short_history_is_said_to_promise_nothing(select):
    done = select(LONG[: 4 * WEEK], candidates=FEW, alarm_rate="1/month")
    (warning,) = [each for each in done.ranking.read().warnings if "promise" in each]
    assert "it takes 91 days that the model did not train on, and there are 14 days" in warning


def test_a_share_of_smoothed_scores_takes_more_rows_than_one_of_independent_scores(select):
    def warned(name):
        done = select(LONG[: 12 * WEEK], candidates=[name], alarm_rate=0.01)
        return any("promise" in each for each in done.ranking.read().warnings)

    assert (warned("pca-all"), warned("pca-all-m48")) == (False, True)


def test_known_good_flags_none_of_the_held_out_rows(select):
    frame = machine()
    frame.loc[2400:2410, "pressure"] += 3
    assert select(frame, candidates=FEW).scores.read()["is_anomaly"].any()
    assert not select(frame, candidates=FEW, known_good=True).scores.read()["is_anomaly"].any()
