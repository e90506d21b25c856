"""Files in the layouts and spellings of historians, loggers and localised spreadsheets."""

import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.table_io.base.table import Expected
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table

TIMES = pd.date_range("2024-03-13 10:00", periods=30, freq="37min")
FLOW = (50 + 10 * np.sin(np.arange(30) / 5)).round(2).tolist()

# The lines above the records, the pattern of a record, and the lines below.
EXPORTS = {
    "Campbell TOA5": (
        '"TOA5","Weir","CR1000","1234","CR1000.Std.32","CPU:weir.CR1","5678","Table1"\n'
        '"TIMESTAMP","RECORD","flow"\n"TS","RN","meters/second"\n"","","Avg"\n',
        '"{time}",{row},{flow}',
        "",
    ),
    "descriptions and units": (
        "time,flow,head\n,Feed flow,Head of water\n,m3/h,m\n",
        "{time},{flow},{flow}",
        "",
    ),
    "groups above the names": ("Details,Values\ntime,flow\n", "{time},{flow}", ""),
    "types below the names": ("sampled,flow\ndatetime,float\n", "{time},{flow}", ""),
    "PI": ("Timestamp,flow\n", "{time:%d-%b-%y %H:%M:%S},{flow}", ""),
    "SQL Server": ("DateTime,flow\n---,---\n", "{time}.0000000,{flow}", "\n(30 rows affected)\n"),
    "WinCC": (
        '"VarName";"TimeString";"flow";"Validity"\n',
        '"Pump";"{time:%d.%m.%Y %H:%M:%S}";{comma};1',
        '"$RT_COUNT$";31;\n',
    ),
    "InfluxDB": (
        "#group,false,false,false\n#datatype,long,dateTime:RFC3339,double\n,table,_time,flow\n",
        ",0,{time:%Y-%m-%dT%H:%M:%S}Z,{flow}",
        "",
    ),
    "French": ("Date;Heure;flow\n", "{time:%d/%m/%Y;%Hh%M};{comma}", ""),
    "German": ("Datum;Uhrzeit;flow\n", "{time:%d.%m.%Y;%H:%M} Uhr;{comma}", "Ende der Liste;;\n"),
    "Italian": ("Data;Ora;flow\n", "{time:%d/%m/%Y;%H.%M.%S};{comma}", ";;\nFirma;;\n"),
    "Access": ("Date,Time,flow\n", "{time:%Y-%m-%d 00:00:00,1899-12-30 %H:%M:%S},{flow}", ""),
    "zone on the clock": ("Date,Time,flow\n", "{time:%Y-%m-%d,%H:%M:%S} UTC,{flow}", ""),
    "formulas": ("time,flow\n", '{time},="{flow}"', ""),
    "Fortran": ("time,flow\n", "{time},{flow}D+00", ""),
}


def records(pattern, count=30):
    return "".join(
        pattern.format(row=row, time=TIMES[row], flow=flow, comma=str(flow).replace(".", ","))
        + "\n"
        for row, flow in enumerate(FLOW[:count])
    )


def column(cells, name="x"):
    return read_table("\n".join([f"{name};site", *(f"{cell};north" for cell in cells)]).encode())


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_times_and_readings_when_learning_and_when_scoring(name):
    above, pattern, below = EXPORTS[name]
    table = read_table((above + records(pattern) + below).encode())
    axis = profile_table(table).time_column
    model = Expected(table.types, ("flow",), table.reading)
    assert table.frame[axis].tolist() == list(TIMES)
    assert table.frame["flow"].tolist() == FLOW
    for count in (1, 30):
        scored = read_table((above + records(pattern, count) + below).encode(), expected=model)
        pd.testing.assert_frame_equal(
            scored.frame[[axis, "flow"]], table.frame[[axis, "flow"]][:count]
        )


def test_a_labview_file_may_leave_out_its_comments():
    above = (
        "LabVIEW Measurement\t\nSeparator\tTab\nDate\t2024/03/13\n***End_of_Header***\t\n\t\n"
        "Channels\t1\t\nSamples\t30\t\nDelta_X\t1,000\t\n***End_of_Header***\t\t\n"
        "X_Value\tflow\tComment\n"
    )
    table = read_table((above + records("{row},000\t{comma}") + "30,000\t1,5\tstop\n").encode())
    assert table.frame["flow"].tolist() == [*FLOW, 1.5]
    assert profile_table(table).time_column == "X_Value"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Report\ntime,count\n" + records("{time},{row}"), ["time", "count"]),
        ("Report\n" + records("{time},{row}"), ["column_1", "column_2"]),
        ("Report\na,b\n# pump 3\n" + records("1,{row}"), ["a", "b"]),
        ("day flow\n" + records("{time:%Y-%m-%d} {flow:.2f}"), ["day", "flow"]),
    ],
)
def test_two_columns_that_could_be_one_value_stay_two(text, names):
    assert list(read_table(text.encode()).frame) == names


@pytest.mark.parametrize(
    "pattern",
    [
        "%d.%m.%Y %H:%M:%S,000",
        "%d.%m.%Y %H:%M:%S:000",
        "%d.%m.%Y - %H:%M",
        "%d.%m.%Y\u00a0%H:%M",
        "%d/%m/%Y à %Hh%M",
        "%d%b%Y:%H:%M:%S",
        "%I:%M:%S.000 %p %m/%d/%Y",
        "%Y-%m-%d-%H.%M.%S.000000",
        "%Y-%m-%d_%H-%M-%S",
        "%Y%m%d %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%d%H%M%S",
        "DT#%Y-%m-%d-%H:%M:%S",
        "'%Y-%m-%d %H:%M",
        "Mittwoch, %d. März %Y um %H:%M Uhr",
        "mar %d mar %Y %H:%M",
        "%d de marzo de %Y %H:%M",
    ],
)
def test_a_loggers_spelling_of_a_time_is_read(pattern):
    assert column(TIMES.strftime(pattern), "time").frame["time"].tolist() == list(TIMES)


@pytest.mark.parametrize("pattern", ["%Y-%m-%dT%H", "%m/%d/%Y %I %p", "%Y%m%d%H"])
def test_whole_hours_need_no_minutes(pattern):
    hours = TIMES.floor("h")
    assert column(hours.strftime(pattern), "date").frame["date"].tolist() == list(hours)


def test_labview_seconds_count_from_1904():
    seconds = (TIMES - pd.Timestamp("1904-01-01")).total_seconds()
    assert column(seconds, "timestamp").frame["timestamp"].tolist() == list(TIMES)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M%z",
        "%d.%m.%Y %H:%M %Z",
        "%Y-%m-%d %H:%M:%S %z %Z",
        "%Y-%m-%d %H:%M (UTC%z)",
        "%Y-%m-%d %H:%M {place}",
        "%Y-%m-%dT%H:%M%z[{place}]",
        "%a %b %d %H:%M:%S %Z %Y",
        "%a %b %d %Y %H:%M:%S GMT%z (Local Time)",
    ],
)
@pytest.mark.parametrize(
    ("place", "day"),
    [("Europe/Berlin", "10-26"), ("Europe/Dublin", "10-26"), ("America/Chicago", "11-02")],
)
def test_a_clock_change_leaves_even_steps_in_utc(pattern, place, day):
    utc = pd.date_range(f"2024-{day} 20:00", periods=30, freq="30min")
    table = column(utc.tz_localize("UTC").tz_convert(place).strftime(pattern.format(place=place)))
    assert table.frame["x"].tolist() == list(utc)
    assert table.warnings == ()


def test_an_abbreviation_of_several_zones_warns():
    table = column(["2024-03-01 10:00 IST"])
    assert table.frame["x"][0] == pd.Timestamp("2024-03-01 04:30")
    assert "UTC+5.5" in table.warnings[0]


def test_a_time_slot_is_not_a_time_with_an_offset():
    table = read_table(b"date,time,x\n2024-03-01,10:00-11:00,1\n2024-03-01,11:00-12:00,2\n")
    assert table.frame["date"].tolist() == [pd.Timestamp("2024-03-01")] * 2


def test_times_of_day_without_a_date_say_how_to_use_them():
    profile = profile_table(column(TIMES.strftime("%H:%M:%S")))
    assert "set date_format" in profile.columns[0].reason


@pytest.mark.parametrize(("states", "kind"), [(["1", "0"], "numeric"), (["On", "Off"], "boolean")])
def test_a_historians_status_in_a_switch_is_missing_with_a_warning(states, kind):
    table = column(["Pt Created", "I/O Timeout", "[-11059] No Good Data", *states * 2])
    assert table.types["x"] == kind
    np.testing.assert_array_equal(table.frame["x"], [np.nan] * 3 + [1, 0] * 2)
    assert "Pt Created" in table.warnings[0]


def test_first_records_of_statuses_are_neither_names_nor_units():
    table = read_table(
        b"a,b\n" + b"I/O Timeout,Bad Input\n" * 2 + records("{flow},{flow}").encode()
    )
    np.testing.assert_array_equal(table.frame["a"], [np.nan] * 2 + FLOW)


def test_localised_errors_and_booleans_are_understood():
    table = column(["VERO", "FALSO", "#N/D", "#WERT!", "#VALEUR!"])
    np.testing.assert_array_equal(table.frame["x"], [1, 0, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(("small", "numbers"), [("987", [6210, 987]), ("0", [6.21, 0])])
def test_whole_hundreds_beside_points_suggest_thousands(small, numbers):
    table = column(["6.210", small])
    assert table.frame["x"].tolist() == numbers
    assert "set decimal" in table.warnings[0]


@pytest.mark.parametrize("last", ["Bad Input,,", ",,pump is down", "NA,,", "oops,,"])
def test_a_last_record_with_one_cell_is_not_taken_for_a_note(last):
    assert len(read_table(f"a,b,note\n{records('{flow},1,')}{last}\n".encode()).frame) == 31


def sales(below):
    rows = "".join(f"{'NS'[row % 2]},{row % 9},{flow}\n" for row, flow in enumerate(FLOW))
    return f"region,units,amount\n{rows}{below}".encode()


@pytest.mark.parametrize(
    "below",
    [
        "Checked,,\n,by the,office\nsee,page,two\n",
        ",,\nSource,ledger,\n",
        "\nSigned,A,B\n",
        "\nBy,Finance,\nDate,2024-03-04,\n",
        "* provisional figures,,\n",
        "\nExported by,admin\nFilter,none\n",
    ],
)
def test_remarks_across_several_cells_below_the_table_are_skipped(below):
    table = read_table(sales(below))
    assert table.frame["amount"].tolist() == FLOW
    assert " of notes " in table.warnings[-1]


@pytest.mark.parametrize(
    "below", ["N,void,late\nS,open,lost\n", "E,error,error\nW,error,error\n", "E,,\nW,NA,NA\n"]
)
def test_last_records_without_a_number_are_kept(below):
    assert len(read_table(sales(below)).frame) == 32


def test_a_second_table_is_not_skipped_as_notes():
    with pytest.raises(InputError, match="has 2 cells, but the header has 3"):
        read_table(sales("\nregion,target\n" + "N,5\n" * 20))


def test_joined_exports_lose_their_repeated_units_and_must_share_one_order():
    part = "a,b\nkW,bar\n" + "".join(f"{flow},1\n" for flow in FLOW)
    assert read_table((2 * part).encode()).frame["a"].tolist() == 2 * FLOW
    with pytest.raises(InputError, match=r"Line 33 repeats the header .* another order"):
        read_table((part + part.replace("a,b", "b,a", 1)).encode())


@pytest.mark.parametrize("names", ["400,410,425,450", "1,2,3,label"])
def test_rising_whole_numbers_above_decimals_are_names(names):
    rows = "".join(f"{flow + 0.001},{flow + 0.002},{flow + 0.003},0.5\n" for flow in FLOW)
    assert list(read_table(f"{names}\n{rows}".encode()).types) == names.split(",")
