import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import survey_table
from uoms.table_io.read import read_table
from uoms.table_io.timeline.durations import Duration, in_words


def rng():
    return np.random.default_rng(0)


def cycles(count, period, noise=0.3):
    return np.sin(2 * np.pi * np.arange(count) / period) + rng().normal(0, noise, count)


def profile_of(columns, **given):
    options = parse_options(given)
    found = survey_table(read_table(pd.DataFrame(columns), options), options)
    found.require_usable()
    return found.profile


def series_of(times, values=None, **given):
    values = cycles(len(times), 40) if values is None else values
    return profile_of({"time": times, "level": values}, time_column="time", **given).series


def every(step, count=300):
    return pd.date_range("2024-01-01", periods=count, freq=step)


@pytest.mark.parametrize(
    ("times", "step", "max_gap"),
    [
        (every("10min"), "10 minutes", 48),
        (every("1s"), "1 second", 60),
        (every("20ms"), "20 milliseconds", 60),
        (every("7min"), "7 minutes", 60),
        (every("h")[::-1], "1 hour", 8),
        (every("B"), "1 day", 8),
        (every("28D"), "4 weeks", 8),
        (every("ME"), "1 month", 8),
        (every("QS"), "3 months", 8),
        (every("YS", 50), "1 year", 8),
        (every("min") + pd.to_timedelta(rng().integers(-3, 4, 300), "s"), "1 minute", 60),
        (np.arange(300) / 10, "0.1 units", 60),
    ],
)
def test_the_step_is_found_and_nothing_is_cut(times, step, max_gap):
    series = series_of(times)
    assert (in_words(series.step), series.max_gap, series.stretches) == (step, max_gap, 1)


def test_readings_at_random_moments_are_one_stretch():
    times = pd.Timestamp("2024") + pd.to_timedelta(rng().exponential(6, 3000).cumsum(), "h")
    assert series_of(times).stretches == 1


@pytest.mark.parametrize(
    ("step", "values", "period"),
    [
        ("h", cycles(1000, 24), 24),
        ("5min", cycles(3000, 288, noise=1), 288),
        ("s", cycles(2000, 37), 37),
        ("MS", cycles(120, 12) + np.arange(120) / 5, 12),
        ("h", cycles(2000, 24) + cycles(2000, 168, 0) / 2, 24),
        ("h", (np.arange(1000) % 50 < 3) * 1.0, 50),
        ("h", np.where(np.arange(1000) == 7, 1e300, cycles(1000, 24)), 24),
        ("h", rng().normal(size=1000), None),
        ("h", np.arange(1000) ** 1.5 + 0.5, None),
    ],
)
def test_the_main_period_is_found(step, values, period):
    assert series_of(every(step, len(values)), values).period == period


def test_random_walks_seldom_pass_for_periodic():
    walks = rng().normal(size=(40, 1500)).cumsum(axis=1)
    assert sum(series_of(every("s", 1500), walk).period is not None for walk in walks) <= 4


def test_the_period_is_in_time_whatever_rows_are_missing():
    kept = (rng().random(2000) < 0.8) & (every("h", 2000).day_of_week < 5)
    assert series_of(every("h", 2000)[kept], cycles(2000, 24)[kept]).period == 24


@pytest.mark.parametrize(("given", "period"), [("1d", 24), (7, 7), ("0", None)])
def test_the_period_can_be_given(given, period):
    assert series_of(every("h"), period=given).period == period


def test_a_gap_is_long_when_it_lacks_more_than_max_gap():
    times = every("10min", 600).delete(np.r_[100:148, 300:349])
    found = [series_of(times, max_gap=given).stretches for given in (None, "1h", 49)]
    assert found == [2, 3, 1]


@pytest.mark.parametrize(
    ("text", "seconds"), [("10min", 600), ("1.5 hours", 5400), ("D", 86_400), ("250ms", 0.25)]
)
def test_durations_are_read_as_people_write_them(text, seconds):
    assert Duration.parse(text) == (seconds, "seconds")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"step": "1M"}, "such as 30s, 10min"),
        ({"step": "-5min"}, "such as 30s, 10min"),
        ({"step": "10"}, "with its unit"),
        ({"step": "0s"}, "above 0"),
        ({"step": "1ms", "max_gap": "1d"}, "Set a longer step"),
        ({"step": "1month"}, "has 1 steps"),
        ({"period": "1min"}, "at least 2 steps of 1 hour"),
        ({"combine": "max"}, "Set step too"),
        ({"step": "2h", "combine": "median"}, "'mean', 'min' or 'max'"),
        ({"step": "2h", "combine": "levle=max"}, '"levle", which is no sensor in use. They are: l'),
        ({"step": "2h", "kind": "table"}, "step applies to a series"),
    ],
)
def test_an_option_that_cannot_work_is_explained(given, message):
    with pytest.raises(InputError, match=message):
        series_of(every("h"), **given)


def test_a_log_without_times_is_a_series_if_the_options_take_its_order_for_granted():
    log = {"a": cycles(400, 40, 0.1), "b": cycles(400, 70, 0.1)}
    assert (profile_of(log).kind, profile_of(log, train_rows=200).kind) == ("table", "series")
    assert "Set kind to series" in profile_of(log).warnings[0]
    by_one_column = pd.DataFrame(rng().normal(size=(400, 3))).sort_values(0)
    assert profile_of(by_one_column, train_rows=200).kind == "table"
