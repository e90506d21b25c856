import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from uoms.core.errors import InputError
from uoms.table_io.base.options import ReadOptions, RoleOptions
from uoms.table_io.base.table import Expected
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table

ROWS = 60
STEPS = np.arange(ROWS)
NOISE = np.random.default_rng(0).normal(size=ROWS)
WAVE = np.sin(STEPS / 8)
HOURS = pd.date_range("2024-03-01", periods=ROWS, freq="h")
UNDECIDED = [f"01/02/2024 10:{minute:02}" for minute in STEPS]


class Options(ReadOptions, RoleOptions):
    pass


def csv(columns):
    return pd.DataFrame({"flow": NOISE} | columns).to_csv(index=False).encode()


def inspect(columns, **given):
    table = read_table(csv(columns), Options(**given))
    return table, profile_table(table, Options(**given))


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("cycle", STEPS, "numeric"),
        ("unit_id", STEPS * 977, "numeric"),
        ("fault", STEPS % 2, "numeric"),
        ("part", [f"P{step}" for step in STEPS], "categorical"),
        ("timestamp", 1_700_000_000 + STEPS * 60, "numeric"),
    ],
)
def test_keep_makes_a_feature_of_a_column_that_would_be_left_out(name, values, kind):
    assert inspect({name: values})[1].features == ["flow"]
    table, profile = inspect({name: values}, keep=name)
    assert (profile.features, table.types[name]) == (["flow", name], kind)
    assert profile.warnings == []


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (STEPS, {"ignore": "x"}, "both in keep and in ignore"),
        (STEPS, {"label_column": "x"}, "both in keep and the label_column"),
        (STEPS, {"time_column": " x"}, "both in keep and the time_column"),
        (7, {}, r"cannot be a feature \(constant"),
        (None, {}, r"cannot be a feature \(empty"),
        (HOURS, {}, "type is datetime.*x=categorical"),
        (STEPS, {"column_types": "x=text"}, "type is text"),
    ],
)
def test_a_column_that_cannot_be_kept_is_refused_with_the_cause(values, options, message):
    with pytest.raises(InputError, match=message):
        inspect({"x": values}, keep="x", **options)


@pytest.mark.parametrize(("option", "value"), [("keep", "flw"), ("column_types", "flw=text")])
def test_an_absent_column_suggests_the_near_one(option, value):
    with pytest.raises(InputError, match=rf"{option} names .*Did you mean flow\?"):
        inspect({}, **{option: value})


@pytest.mark.parametrize(
    "given",
    [
        {"zip": "categorical", "[a=b]": "numeric"},
        ["zip = categorical", "[a=b]=numeric"],
        '{"zip": "categorical", "[a=b]": "numeric"}',
        '["zip=categorical", "[a=b]=numeric"]',
        ['{"zip": "categorical"}', "[a=b]=numeric", ""],
    ],
)
def test_column_types_come_as_a_mapping_or_as_text(given):
    options = RoleOptions(column_types=given)
    assert options.column_types == {"zip": "categorical", "[a=b]": "numeric"}
    assert RoleOptions.model_validate_json(options.model_dump_json()) == options


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("zip", "such as zip=categorical"),
        (3, "such as zip=categorical"),
        ("zip=string", "one of the types numeric, categorical"),
        (["zip=text", "zip=numeric"], "two types"),
        ("{zip: text}", "not valid JSON"),
    ],
)
def test_unusable_column_types_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        RoleOptions(column_types=given)


@pytest.mark.parametrize(
    ("name", "cells", "kind", "first"),
    [
        ("zip", ["10001", "94110"], "categorical", "10001"),
        ("version", ["1.10", "1.1"], "categorical", "1.10"),
        ("angle", ["007", "120"], "numeric", 7),
        ("level", ["3", "Off", "Bad", "Shutdown"], "numeric", 3),
        ("date", ["45352", "45353"], "numeric", 45352),
        ("valve", ["1", "0"], "boolean", 1),
        ("x", ["45352.5", "12000"], "datetime", pd.Timestamp("2024-03-01 12:00")),
        ("day", ["01/02/2024", "02/01/2024"], "categorical", "01/02/2024"),
        ("note", ["a", "b"], "text", "a"),
    ],
)
def test_a_given_type_holds_for_training_and_for_scoring(name, cells, kind, first):
    columns = {name: cells * (ROWS // len(cells))}
    table, _ = inspect(columns, column_types={name: kind})
    assert (table.types[name], table.frame[name][0]) == (kind, first)
    model = Expected(table.types, ("flow",), table.reading)
    pd.testing.assert_frame_equal(read_table(csv(columns), expected=model).frame, table.frame)


@pytest.mark.parametrize("kind", ["numeric", "boolean", "datetime"])
def test_a_type_that_no_cell_fits_is_refused(kind):
    with pytest.raises(InputError, match=f'makes "site" {kind}, but none .* "north"'):
        inspect({"site": "north"}, column_types={"site": kind})


def test_a_time_of_day_with_a_type_of_its_own_is_not_added_to_the_date():
    columns = {"date": HOURS.date, "time": HOURS.strftime("%H:%M")}
    table, profile = inspect(columns, column_types="time=categorical")
    assert table.frame["date"].tolist() == list(HOURS.normalize())
    assert profile.features == ["flow", "time"]


def test_doubts_about_an_ignored_column_do_not_stop_the_file():
    with pytest.raises(InputError, match="Set date_format"):
        inspect({"printed": UNDECIDED})
    table, profile = inspect({"printed": UNDECIDED}, ignore="printed")
    assert (profile.features, table.frame["printed"].tolist()) == (["flow"], UNDECIDED)


def test_another_column_of_dates_settles_the_order():
    table, _ = inspect({"start": UNDECIDED, "end": "13/02/2024 10:00"})
    assert table.frame["start"][0] == pd.Timestamp("2024-02-01 10:00")


@pytest.mark.parametrize("numbers", [45352 + STEPS / 24, (1709251200 + STEPS * 3600) * 1e6])
def test_a_time_column_of_serials_or_unix_times_holds_dates_under_any_name(numbers):
    table, profile = inspect({"x": numbers}, time_column="x")
    assert table.frame["x"].tolist() == list(HOURS)
    assert "x=numeric" in profile.warnings[0]
    table, profile = inspect({"x": numbers}, time_column="x", column_types="x=numeric")
    assert (table.types["x"], profile.time_column) == ("numeric", "x")


@pytest.mark.parametrize(
    ("name", "start"), [("x", 0), ("x", 12_000), ("Time (s)", 45_000), ("seconds", 45_000)]
)
def test_a_time_column_that_counts_something_else_stays_numeric(name, start):
    assert inspect({name: start + STEPS}, time_column=name)[0].types[name] == "numeric"


@pytest.mark.parametrize("name", ["time", "t", "seconds", "Time (s)", "elapsed_ms", "Zeit [min]"])
@pytest.mark.parametrize("step", [1, 0.02])
def test_elapsed_time_is_the_axis_if_the_measurements_have_memory(name, step):
    def axis(flow, **options):
        return inspect({name: STEPS * step, "flow": flow}, **options)[1].time_column

    assert axis(WAVE) == axis(NOISE, kind="series") == name
    assert axis(NOISE) is axis(WAVE, kind="table") is None
    assert axis(WAVE, keep=name) is axis(WAVE, ignore=name) is None


@pytest.mark.parametrize(
    "columns",
    [
        {"cycle_time": STEPS / 2, "flow": WAVE},
        {"T": STEPS / 2, "flow": WAVE},
        {"time": np.sort(NOISE), "flow": WAVE},
        {"hours": STEPS // 6, "flow": WAVE},
        {"time": STEPS % 20, "flow": WAVE},
        {"seconds": STEPS * 30, "minutes": STEPS / 2},
    ],
)
def test_other_rising_numbers_make_no_series(columns):
    assert inspect(columns)[1].kind == "table"
