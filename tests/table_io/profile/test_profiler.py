import json

import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.table_io.base.options import RoleOptions
from uoms.table_io.base.schemas import Profile
from uoms.table_io.profile.profiler import profile_table, require_usable
from uoms.table_io.read import read_table

ROWS = 100
RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=ROWS)
WAVE = np.sin(np.arange(ROWS) / 8)
SHUFFLE = RNG.permutation(ROWS)
HOURS = pd.date_range("2024-03-01", periods=ROWS, freq="h")
ARRIVALS = HOURS[0] + pd.to_timedelta(RNG.exponential(5000, ROWS).cumsum().round(), "s")
IDS = [f"C{number:04}" for number in SHUFFLE]


def profile(columns, **roles):
    return profile_table(read_table(pd.DataFrame(columns)), RoleOptions(**roles))


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("x", 7, "constant"),
        ("x", None, "empty"),
        ("x", np.arange(ROWS) + 500, "row counter"),
        ("x", SHUFFLE, "row counter"),
        ("", SHUFFLE * 3, "row counter"),
        ("Unnamed: 0", SHUFFLE * 3, "row counter"),
        ("x", IDS, "an ID"),
        ("customerID", SHUFFLE * 977, "an ID"),
        ("x", [f"the pump was checked {n} times" for n in SHUFFLE % 70], "free text"),
        ("is_anomaly", SHUFFLE % 2, "label"),
        ("Class", ["good", "bad"] * 50, "label"),
    ],
)
def test_a_column_that_would_mislead_is_ignored_with_the_reason(name, values, reason):
    column = profile({name: values, "flow": NOISE}).columns[0]
    assert column.role == "ignored"
    assert reason in column.reason


@pytest.mark.parametrize("rows", [25, ROWS])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("salary", 30_000 + SHUFFLE * 613),
        ("x", 1e15 + SHUFFLE),
        ("x", np.cumsum(SHUFFLE + 1)),
        ("x", np.arange(ROWS) * 5),
        ("humid", SHUFFLE * 3),
        ("no_of_visits", SHUFFLE * 3),
        ("sensor_id", SHUFFLE % 4),
        ("target", NOISE),
        ("valve", SHUFFLE % 2),
        ("city", [f"city {n}" for n in SHUFFLE % 15]),
    ],
)
def test_a_measurement_is_not_taken_for_an_id_or_a_label(name, values, rows):
    assert profile({name: values[:rows]}).features == [name]


def test_a_likely_label_warns_until_it_is_named():
    columns = {"flow": NOISE, "label": SHUFFLE % 2, "fault": SHUFFLE % 2}
    guessed, named = profile(columns), profile(columns, label_column="label")
    assert guessed.features == named.features == ["flow"]
    assert (len(guessed.warnings), len(named.warnings)) == (2, 1)


@pytest.mark.parametrize("option", ["ignore", "label_column", "time_column"])
def test_naming_an_absent_column_suggests_the_near_one(option):
    with pytest.raises(InputError, match=rf"{option} names .*Did you mean pressure\?"):
        profile({"flow": NOISE, "pressure": WAVE}, **{option: "Presure"})


def test_ignored_columns_are_no_features():
    assert profile({"a": NOISE, "b": WAVE, "c": WAVE}, ignore=["a", "c"]).features == ["b"]


@pytest.mark.parametrize(
    ("columns", "kind"),
    [
        ({"when": HOURS, "x": NOISE}, "series"),
        ({"when": HOURS[::-1], "x": NOISE}, "series"),
        ({"when": HOURS[SHUFFLE], "x": NOISE}, "series"),
        ({"when": pd.date_range("2010", periods=ROWS, freq="MS"), "x": NOISE}, "series"),
        ({"when": pd.bdate_range("2010", periods=ROWS), "x": NOISE}, "series"),
        ({"when": HOURS[:50].append(HOURS[45:95] + pd.Timedelta(days=90)), "x": NOISE}, "series"),
        ({"when": ARRIVALS, "x": WAVE}, "series"),
        ({"when": ARRIVALS[SHUFFLE], "x": WAVE[SHUFFLE]}, "series"),
        ({"when": ARRIVALS[SHUFFLE], "x": NOISE}, "table"),
        ({"when": ARRIVALS, "id": IDS, "x": NOISE}, "table"),
        ({"when": HOURS[SHUFFLE], "id": IDS, "x": NOISE}, "table"),
        ({"when": HOURS[:10].repeat(10), "x": NOISE}, "table"),
    ],
)
def test_dates_make_a_series_only_if_they_are_a_plausible_axis(columns, kind):
    result = profile(columns)
    assert result.kind == kind
    assert result.time_column == ("when" if kind == "series" else None)
    assert result.columns[0].role == ("time" if kind == "series" else "ignored")


def test_the_most_orderly_date_is_the_axis():
    result = profile({"born": ARRIVALS[SHUFFLE], "when": HOURS, "x": NOISE})
    assert [column.role for column in result.columns] == ["ignored", "time", "feature"]


def test_options_override_the_kind():
    def axis(columns, **roles):
        result = profile({**columns, "x": NOISE}, **roles)
        return result.kind, result.time_column, result.features

    assert axis({"when": HOURS}, kind="table") == ("table", None, ["x"])
    assert axis({"when": HOURS}, ignore="when") == ("table", None, ["x"])
    assert axis({"when": ARRIVALS[SHUFFLE]}, kind="series") == ("series", "when", ["x"])
    assert axis({}, kind="series") == ("series", None, ["x"])
    assert axis({"step": np.arange(ROWS)}, time_column="step") == ("series", "step", ["x"])
    with pytest.raises(InputError, match="neither dates nor numbers"):
        axis({"id": IDS}, time_column="id")


def test_the_profile_is_valid_json_even_for_huge_values():
    result = profile({"x": [1e308, 1.6e308, np.inf], "when": HOURS[:3], "none": None})
    x, when, none = json.loads(result.model_dump_json(exclude_none=True))["columns"]
    assert (x["min"], x["max"], x["missing"]) == (1e308, 1.6e308, 1)
    assert x["mean"] == pytest.approx(1.3e308)
    assert (when["min"], when["max"]) == ("2024-03-01T00:00:00", "2024-03-01T02:00:00")
    assert "mean" not in none
    assert Profile.model_validate_json(result.model_dump_json()) == result


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": NOISE[:19]}, "19 rows. Give at least 20"),
        ({"x": []}, "0 rows"),
        ({"a": [1] * 20, "b": "north"}, r"only constant columns \(a, b\)"),
        ({"id": IDS, "when": HOURS}, "an ID: id; the time axis: when"),
    ],
)
def test_a_table_with_nothing_to_learn_from_is_refused(columns, message):
    require_usable(profile({"x": NOISE[:20]}))
    with pytest.raises(InputError, match=message):
        require_usable(profile(columns))


FROM_NOON = pd.date_range("2024-03-01 12:00", periods=30, freq="h")
IN_ROME = FROM_NOON.tz_localize("UTC").tz_convert("Europe/Rome")


@pytest.mark.parametrize(
    ("times", "zoned"),
    [
        ({"time": FROM_NOON}, False),
        ({"time": FROM_NOON.astype(str)}, False),
        ({"time": FROM_NOON.strftime("%Y%m%d%H%M%S")}, False),
        ({"time": IN_ROME}, True),
        ({"time": IN_ROME.astype(str)}, True),
        ({"time": IN_ROME.strftime("%d %b %Y %H:%M %Z")}, True),
        ({"time": FROM_NOON.astype("M8[s]").astype(int)}, True),
        ({"date": IN_ROME.strftime("%Y-%m-%d"), "time": IN_ROME.strftime("%H:%M %Z")}, True),
    ],
)
def test_the_range_of_times_that_had_a_zone_is_marked_as_utc(times, zoned):
    frame = pd.DataFrame(times)
    for source in (frame, frame.to_csv(index=False).encode(), frame.to_parquet()):
        column = profile_table(read_table(source)).columns[0]
        assert (column.min, column.zoned) == ("2024-03-01T12:00:00" + "Z" * zoned, zoned)


def test_a_large_csv_keeps_the_mark_of_its_zone():
    times = pd.date_range("2024-03-01", periods=12_000, freq="min", tz="Europe/Rome")
    table = read_table(pd.DataFrame({"time": times, "x": 1.5}).to_csv(index=False).encode())
    assert (table.zoned, str(table.frame["time"][0])) == ({"time"}, "2024-02-29 23:00:00")
