"""Times that spreadsheets, dashboards and data frames hold in other forms than timestamps."""

import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.table import Expected
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table

DAYS = pd.date_range("2024-01-01", periods=120)
SERIALS = (DAYS - pd.Timestamp("1899-12-30")).days
FLOW = np.sin(np.arange(120) / 5).round(3)


def read(cells, name="when", **options):
    return read_table({name: list(cells)}, ReadOptions(**options))


def opened_abroad(days, pattern="%d/%m/%Y"):
    """What a spreadsheet that expects the other order makes of dates."""
    return [
        datetime(day.year, day.day, day.month) if day.day <= 12 else day.strftime(pattern)
        for day in days
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Mar 4, 2024 @ 13:10:00.000",
        "2024-03-04@13:10",
        "4 Mar 2024 | 13:10",
        "[04/Mar/2024:13:10:00 +0000]",
        "04MAR24:13:10:00",
        "4 Mar 2024:13:10",
    ],
)
def test_a_date_may_be_joined_to_its_time_in_many_ways(text):
    assert read([text]).frame["when"][0] == datetime(2024, 3, 4, 13, 10)


def test_syslogs_hour_is_not_taken_for_a_year():
    assert read(["Mar  4 13:10:00"]).types["when"] != "datetime"


@pytest.mark.parametrize(("name", "dated"), [("when", 110), ("when", 60), ("when", 9), ("date", 1)])
def test_serials_among_dates_are_dates(name, dated):
    table = read([*SERIALS[:1], *DAYS[1 : 1 + dated], *SERIALS[1 + dated :]], name)
    assert table.frame[name].tolist() == DAYS.tolist()
    assert table.warnings == ()


def test_amounts_that_a_spreadsheet_showed_as_dates_stay_numbers():
    amounts = np.random.default_rng(0).uniform(10_000, 70_000, 110).round(2).tolist()
    assert read([*DAYS[:10], *amounts], "amount").types["amount"] == "numeric"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.dates(datetime(2001, 1, 1).date(), datetime(2030, 1, 1).date()),
    st.integers(31, 500),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"]),
    st.sampled_from([1, -1]),
)
def test_dates_that_a_spreadsheet_swapped_are_mended_by_their_sequence(first, count, pattern, way):
    days = pd.date_range(first, periods=count)[::way]
    table = read(opened_abroad(days, pattern))
    assert table.frame["when"].tolist() == days.tolist()
    assert "swapped back" in table.warnings[0]


def test_swapped_dates_in_no_order_name_the_cause_and_the_option():
    days = pd.date_range("2024-01-01", "2024-12-31").to_series().sample(90, random_state=0).tolist()
    (warning,) = read(opened_abroad(days)).warnings
    assert "swapped the day and the month" in warning
    assert "set date_format" in warning
    assert read(opened_abroad(days), date_format="day-first").frame["when"].tolist() == days


def test_a_workbook_whose_dates_were_all_swapped_gets_a_warning():
    hours = pd.date_range("2024-03-02", periods=120, freq="h")
    for times, count in [(hours, 0), (hours.strftime("%Y-%d-%m %H:%M").astype("M8[us]"), 1)]:
        pd.DataFrame({"when": times, "flow": FLOW}).to_excel(file := io.BytesIO(), index=False)
        assert sum("swapped" in each for each in read_table(file.getvalue()).warnings) == count


def test_dates_of_two_spellings_that_run_in_order_are_left_alone():
    table = read([day if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS])
    assert (table.frame["when"].tolist(), table.warnings) == (DAYS.tolist(), ())


def test_times_of_day_are_no_feature_unless_they_are_a_few_shifts():
    clock = pd.date_range("2024", periods=120, freq="30min").strftime("%H:%M")
    rows = {"at": list(clock), "shift": ["06:00", "14:00", "22:00"] * 40, "flow": FLOW}
    profile = profile_table(read_table(rows))
    assert profile.features == ["shift", "flow"]
    assert profile.columns[0].reason.startswith("a time of day")


INDEXES = {
    "text": DAYS.astype(str),
    "day first": DAYS.strftime("%d.%m.%Y").rename("day"),
    "dates": pd.Index(DAYS.date),
    "timestamps": DAYS.astype(object),
    "Unix time": pd.Index(DAYS.as_unit("s").astype("int64"), name="timestamp"),
}


def as_parquet(frame):
    frame.to_parquet(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame["flow"], as_parquet])
@pytest.mark.parametrize("index", INDEXES)
def test_an_index_of_times_is_the_time_axis_whatever_its_type(index, form):
    source = form(pd.DataFrame({"flow": FLOW}, INDEXES[index]))
    table = read_table(source)
    time = profile_table(table).time_column
    assert table.frame[time].tolist() == DAYS.tolist()
    expected = Expected(table.types, (time, "flow"), table.reading)
    pd.testing.assert_frame_equal(read_table(source, None, expected).frame, table.frame)


def test_an_index_of_names_is_no_column_and_nor_is_any_for_a_model_without_times():
    assert list(read_table(pd.DataFrame({"flow": FLOW}, map("row {}".format, FLOW))).types) == [
        "flow"
    ]
    unnamed = Expected({"column_1": "numeric"}, ("column_1",))
    assert read_table(pd.DataFrame(FLOW, INDEXES["text"]), None, unnamed).frame.shape == (120, 1)
