import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.read import read_table


def read(cells, name="x", separator="\t", **options):
    lines = [f"{name}{separator}site", *(f'"{cell}"{separator}north' for cell in cells)]
    return read_table("\n".join(lines).encode(), ReadOptions(**options))


def stamps(table, name="x"):
    assert table.types[name] == "datetime"
    return table.frame[name].tolist()


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.234,5", "1.234", "7"], [1234.5, 1234, 7]),
        (["1,234.5", "1,234", "7"], [1234.5, 1234, 7]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1 234 567,5", "1\u00a0234"], [1234567.5, 1234]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["12 %", "7.5%"], [12, 7.5]),
        (["$1,200.50", "-$3", "(4.50)", "5 €"], [1200.5, -3, -4.5, 5]),
        (["−1.5", "+2", "3.5-", "1E3", ".5"], [-1.5, 2, -3.5, 1000, 0.5]),
        (["0.30000000000000004", "5e-324"], [0.1 + 0.2, 5e-324]),
    ],
)
def test_numbers_stay_numbers(cells, numbers):
    table = read(cells)
    assert table.frame["x"].tolist() == numbers
    assert table.warnings == ()


def test_other_columns_settle_an_ambiguous_number():
    assert read_table(b"a;b\n1.234;0,5\n").frame["a"].tolist() == [1234]
    assert read_table(b"a\tb\n1,234\t0.5\n").frame["a"].tolist() == [1234]


def test_an_ambiguous_number_names_the_option():
    with pytest.raises(InputError, match=r'"1,234".*Set decimal'):
        read(["1,234", "5,678"])
    assert read(["1,234"], decimal=",").frame["x"].tolist() == [1.234]
    assert read(["1,234"], decimal=".").frame["x"].tolist() == [1234]


@pytest.mark.parametrize(("separator", "number"), [(";", 1.234), (",", 1234)])
def test_the_separator_suggests_the_decimal_mark_with_a_warning(separator, number):
    table = read(["1,234"], separator=separator)
    assert table.frame["x"].tolist() == [number]
    assert "set decimal" in table.warnings[0]


def test_words_for_no_value_are_missing_without_a_warning():
    table = read(["NA", "null", "#N/A", "-", "?", " ", "inf", "-Infinity", "None", "nan", 1, 2])
    np.testing.assert_array_equal(table.frame["x"], [np.nan] * 10 + [1, 2])
    assert table.warnings == ()


def test_a_rare_word_among_numbers_is_missing_with_a_warning():
    table = read([*range(20), "Bad Input", "Bad Input"])
    assert table.frame["x"].isna().tolist() == [False] * 20 + [True] * 2
    assert '"Bad Input" in data row 21' in table.warnings[0]


@pytest.mark.parametrize(
    "cells",
    [["007", "012", "100"], ["1", "2", "3+"], ["F"], ["yes", "no", "maybe"], ["none", "mild"]],
)
def test_codes_and_answers_are_categories(cells):
    table = read(cells * 5)
    assert table.types["x"] == "categorical"
    assert table.frame["x"].tolist() == cells * 5


@pytest.mark.parametrize("cells", [["TRUE", "false"], ["Yes", "no"], ["Y", "N"], ["on", "off"]])
def test_booleans_are_one_and_zero(cells):
    table = read([*cells, ""])
    assert table.types["x"] == "boolean"
    np.testing.assert_array_equal(table.frame["x"], [1, 0, np.nan])


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M",
        "%Y%m%dT%H%M%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%y-%m-%d %H:%M",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y %I:%M %p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
    ],
)
@pytest.mark.parametrize("periods", [24, 80], ids=["up to day 12", "past day 12"])
def test_dates_are_read_in_any_usual_spelling(pattern, periods):
    times = pd.date_range("2024-03-02", periods=periods, freq="7h")
    assert stamps(read(times.strftime(pattern))) == list(times)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m", "%b %Y", "%m/%Y"])
def test_monthly_dates_are_settled_by_their_sequence(pattern):
    times = pd.date_range("2020-01-01", periods=30, freq="MS")
    assert stamps(read(times.strftime(pattern))) == list(times)


def test_dates_that_nothing_settles_name_the_option():
    cells = [f"01/02/2024 {hour}:00" for hour in range(24)]
    with pytest.raises(InputError, match=r"01/02/2024.*Set date_format"):
        read(cells)
    assert stamps(read(cells, date_format="day-first"))[0] == pd.Timestamp("2024-02-01")
    assert stamps(read(cells, date_format="%m/%d/%Y %H:%M"))[0] == pd.Timestamp("2024-01-02")


def test_a_pattern_reads_dates_of_any_century():
    cells = ["31.12.9999 +0000", "01.01.0001 -0100", "02.03.2024 +0100", "32.12.9999 +0000"]
    found = read(cells * 3 + cells[:3] * 9, date_format="%d.%m.%Y %z").frame.iloc[:4, 0]
    expected = np.array(["9999-12-31", "0001-01-01T01", "2024-03-01T23", "NaT"], "M8[us]")
    np.testing.assert_array_equal(found.to_numpy(), expected)


def test_dates_in_both_orders_are_not_read_as_one():
    cells = [f"{day}/03/2024" for day in range(13, 30)] + ["03/30/2024"]
    table = read(cells)
    assert pd.isna(stamps(table)[-1])
    assert "03/30/2024" in table.warnings[0]


def test_offsets_and_zones_become_utc():
    cells = ["2024-10-27 02:30+02:00", "2024-10-27 02:30+01:00", "2024-10-27 03:30 CET"]
    assert [time.hour for time in stamps(read(cells))] == [0, 1, 2]
    assert [time.hour for time in stamps(read(cells[:2]))] == [0, 1]


def test_month_names_in_other_languages_are_read():
    cells = ["3. März 2024", "4 août 2024", "5-dic-2024"]
    assert [(time.day, time.month) for time in stamps(read(cells))] == [(3, 3), (4, 8), (5, 12)]


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("time", lambda t: int(t.timestamp())),
        ("when", lambda t: int(t.timestamp())),
        ("created_at", lambda t: int(t.timestamp() * 1000)),
        ("time", lambda t: f"{t.timestamp() / 86400 + 25569:.5f}"),
        ("date", lambda t: t.strftime("%Y%m%d")),
    ],
)
def test_numbers_that_are_times_become_dates(name, spell):
    times = pd.date_range("2024-03-02", periods=30, freq="D" if name == "date" else "7h")
    assert stamps(read(map(spell, times), name), name) == list(times)


@pytest.mark.parametrize(
    ("name", "low"), [("bytes", 1.6e9), ("cpu_time", 1.6e9), ("response_time", 4e4), ("pay", 4e4)]
)
def test_a_measurement_the_size_of_a_time_stays_a_number(name, low):
    numbers = np.random.default_rng(0).uniform(low, 1.1 * low, 50).round()
    assert read(numbers, name).types[name] == "numeric"


def test_a_date_and_a_time_column_make_one_timestamp():
    times = pd.date_range("2024-03-02", periods=30, freq="7h")
    text = "Date;Time;flow\n" + "".join(times.strftime("%d/%m/%Y;%H.%M.%S;1,5\n"))
    table = read_table(text.encode())
    assert stamps(table, "Date") == list(times)
    assert table.reading.clock_columns == {"Date": "Time"}


@pytest.mark.parametrize("cells", [["01/02/2024"], ["1.2.3", "1.4.0"], ["10.0.0.1", "10.0.0.2"]])
def test_one_repeated_date_or_dotted_codes_need_no_date_format(cells):
    assert read(cells * 10).frame["x"].tolist() == cells * 10
