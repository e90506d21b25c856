import numpy as np
import pandas as pd
import pytest

from benchmarks.rig.plant import DAY, make_plant
from tests.support.tables import as_read
from uoms.core.errors import InputError
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import survey_table
from uoms.table_io.read import read_table

EXPORT = make_plant(machines=2, weeks=2).export
TIMES = pd.date_range("2024-03-01", periods=120, freq="5min")
WIDE = pd.DataFrame({"time": TIMES, "a": np.arange(120) ** 2 / 7, "b": np.cos(np.arange(120))})
LONG = WIDE.melt("time", var_name="tag")


def surveyed(frame, **given):
    options = parse_options(given)
    found = survey_table(read_table(frame, options), options)
    found.require_usable()
    return found


def lines_of(frame, **given):
    return surveyed(frame, **given).parts[0].lines


def test_a_long_table_in_any_order_is_pivoted_to_the_wide_one():
    pd.testing.assert_frame_equal(lines_of(LONG.sample(frac=1, random_state=0)), as_read(WIDE))


@pytest.mark.parametrize("frame", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize(
    ("combine", "how"),
    [
        (None, {"a": "mean", "b": "mean"}),
        ("max", {"a": "max", "b": "max"}),
        (["min", "b=max"], {"a": "min", "b": "max"}),
        ('{"a": "min"}', {"a": "min", "b": "mean"}),
    ],
)
def test_a_steps_readings_are_combined_per_sensor(frame, combine, how):
    expected = WIDE.resample("15min", on="time").agg(how).reset_index()
    pd.testing.assert_frame_equal(lines_of(frame, step="15min", combine=combine), as_read(expected))


def test_columns_of_any_name_and_numbered_sensors_are_pivoted_on_request():
    odd = LONG.assign(tag=LONG["tag"].map({"a": 101, "b": 7})).set_axis(["time", "k", "v"], axis=1)
    assert list(lines_of(odd, sensor_column="k")) == ["time", "101", "7"]


def test_a_sensor_may_be_named_as_the_time_column():
    assert list(lines_of(LONG.replace({"tag": {"a": "time"}}))) == ["time", "b", "time (sensor)"]


def test_monthly_readings_keep_a_step_each():
    months = pd.date_range("2015-01-31", periods=120, freq="ME")
    lines = lines_of(WIDE.assign(time=months).melt("time", var_name="metric"))
    assert lines["time"].tolist() == list(pd.date_range("2015-01-01", periods=120, freq="MS"))
    assert lines["a"].tolist() == WIDE["a"].tolist()


def test_records_that_merely_have_such_names_are_not_pivoted():
    orders = LONG.rename(columns={"tag": "channel"}).assign(discount=np.linspace(0, 0.3, 240))
    assert len(lines_of(LONG.set_axis(["time", "channel", "order_value"], axis=1))) == 240
    assert len(lines_of(orders)) == len(lines_of(LONG, kind="table")) == 240


def test_each_machine_gets_its_own_sensors_and_loses_its_sundays():
    profile = surveyed(EXPORT, group_by="machine").profile
    first, second = (group.series for group in profile.groups)
    assert [group.value for group in profile.groups] == ["press 1", "press 2"]
    assert set(first.sensors) - set(second.sensors) == {"oil level"}
    assert (first.step.size, first.period, first.dropped) == (600, DAY, ("trial",))
    assert (first.steps, first.idle, first.stretches) == (14 * DAY, 2 * DAY, 2)
    assert [column.role for column in profile.columns] == ["time", "ignored", "ignored", "feature"]


@pytest.mark.parametrize("machines", [["a", "b"], [1, 2]])
def test_machines_are_never_averaged_unasked(machines):
    export = EXPORT.replace({"machine": dict(zip(["press 1", "press 2"], machines, strict=True))})
    with pytest.raises(InputError, match='Set group_by to "machine"'):
        surveyed(export)
    assert len(lines_of(export, ignore="machine")) == 14 * DAY


@pytest.mark.parametrize(
    "second",
    [LONG.assign(time=LONG["time"] + pd.Timedelta("150s")), LONG[LONG["time"] < TIMES[12]]],
    ids=["between the first's readings", "only briefly"],
)
def test_a_second_machine_is_noticed_however_it_reports(second):
    with pytest.raises(InputError, match='Set group_by to "line"'):
        surveyed(pd.concat([LONG.assign(line="one"), second.assign(line="two")]))


def test_a_sensor_that_only_reports_words_is_listed_as_dropped():
    valve = LONG[:12].assign(tag="valve", value="open")
    assert surveyed(pd.concat([LONG, valve])).profile.series.dropped == ("valve",)


def test_a_quality_flag_a_unit_or_a_batch_is_no_machine():
    quality = np.where(np.arange(240) % 11, "Good", "Uncertain")
    export = LONG.assign(quality=quality, unit=LONG["tag"].map({"a": "bar", "b": "kW"}))
    export["batch"] = np.tile(np.arange(120) // 40, 2)
    assert len(lines_of(export, step="20min")) == 30


def test_a_slow_sensor_is_kept_and_one_that_soon_stopped_is_dropped():
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=2000, freq="10min")})
    frame[["a", "b", "c", "hourly", "brief"]] = np.random.default_rng(0).normal(size=(2000, 5))
    frame.loc[frame.index % 6 > 0, "hourly"] = frame.loc[100:, "brief"] = np.nan
    assert surveyed(frame).profile.series.dropped == ("brief",)
    for given in ({"min_coverage": 0}, {"keep": "brief"}):
        assert surveyed(frame, **given).profile.series.dropped == ()


def test_a_group_that_cannot_run_leaves_the_others():
    export = pd.concat(
        [EXPORT, EXPORT.head(8).assign(machine="new"), EXPORT.head(3).assign(machine=None)]
    )
    profile = surveyed(export, group_by="machine").profile
    assert [bool(group.error) for group in profile.groups] == [True, False, False]
    assert '3 rows of the file have no "machine"' in profile.warnings[-1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"group_by": "mashine"}, "Did you mean machine"),
        ({"group_by": "value"}, "It needs 1 to 100"),
        ({"group_by": "sensor", "sensor_column": "sensor"}, "no other option can name"),
        ({"value_column": "value", "label_column": "value"}, "no other option can name"),
        ({"sensor_column": "sensor", "value_column": "machine"}, "must hold numbers"),
        ({"sensor_column": "value", "value_column": "value"}, "two different columns"),
        ({"sensor_column": "sensor", "kind": "table"}, "is a series"),
        ({"sensor_column": "sensor", "ignore": "timestamp"}, "needs a column of times"),
        ({"group_by": "machine", "train_rows": 3000}, "No group can be used.*2,016 steps"),
    ],
)
def test_a_layout_that_cannot_work_is_explained(given, message):
    with pytest.raises(InputError, match=message):
        surveyed(EXPORT, **given)


def test_a_wide_table_of_two_machines_is_not_averaged_onto_a_grid_either():
    both = pd.concat([WIDE.assign(line="one"), WIDE.assign(line="two")])
    with pytest.raises(InputError, match='Set group_by to "line"'):
        surveyed(both, step="10min")
    by_hour = WIDE.assign(mode=np.where(TIMES.hour % 2, "fill", "drain"))
    assert lines_of(by_hour, step="10min")["mode"].tolist() == by_hour["mode"][::2].tolist()


def test_options_name_sensors_as_they_would_columns_and_a_label_is_no_sensor():
    export = WIDE.assign(anomaly=np.arange(120) % 50 == 7).astype({"anomaly": float})
    export = export.melt("time", var_name="tag")
    assert list(lines_of(export)) == ["time", "a", "b"]
    assert list(lines_of(export, ignore="a", keep="anomaly")) == ["time", "anomaly", "b"]
    assert list(lines_of(export, label_column="anomaly")) == ["time", "a", "b"]
    with pytest.raises(InputError, match=r"neither a column nor a sensor.*a, anomaly, b"):
        surveyed(export, ignore="c")


def test_limits_and_places_beside_the_readings_do_not_hide_a_long_table():
    export = LONG.assign(lat=45.25, limit=LONG["tag"].map({"a": 1.5, "b": 2.5}))
    assert len(lines_of(export.rename(columns={"value": "Value (avg)"}))) == 120


def test_readings_marked_bad_are_missing():
    export = LONG.assign(quality="Good")
    export.loc[5, ["value", "quality"]] = -9999, "Bad - Not Connected"
    assert lines_of(export)["a"].isna().tolist() == [row == 5 for row in range(120)]


def test_readings_a_second_early_belong_to_their_step():
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-1, 2, 240), "s")
    pd.testing.assert_frame_equal(lines_of(LONG.assign(time=LONG["time"] + jitter)), as_read(WIDE))


@pytest.mark.parametrize("causal", [False, True])
def test_sensors_that_seldom_report_do_not_make_a_machine_idle(causal):
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=3000, freq="10s")})
    frame[["a", "b", "c", "d"]] = np.random.default_rng(0).normal(size=(3000, 4))
    frame.loc[frame.index % 90 > 0, ["c", "d"]] = np.nan
    series = surveyed(frame, causal=causal).profile.series
    assert (series.slow, series.idle) == (("c", "d"), 0)
