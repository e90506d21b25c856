import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uoms.core.errors import InputError
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.read import read_table

CLEAN = "flow,pressure,site\n1.5,20,north\n2.25,30,south\n-3.0,40,north\n"
VALUES = {"flow": [1.5, 2.25, -3.0], "pressure": [20, 30, 40], "site": ["north", "south", "north"]}
HEADER, BODY = CLEAN.split("\n", 1)
BODY_IN_PIPES = "".join(f"|{line.replace(',', '|')}|\n" for line in BODY.splitlines())


def read(text, **options):
    return read_table(text.encode(), ReadOptions(**options))


def values(text, **options):
    return read(text, **options).frame.to_dict("list")


SAME_TABLE = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": "".join(f"  {line.replace(',', '   ')} \n" for line in CLEAN.splitlines()),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "title": "Pump report, March\n\n" + CLEAN,
    "padded title": "Pump report,,\nExported,2024-03-01,\n,,\n" + CLEAN,
    "comments": "# pump 3\n# a, b, c\n" + CLEAN + "# end\n",
    "header as a comment": "# " + CLEAN.replace(",", " "),
    "units": f"{HEADER}\nm³/h,bar,\n{BODY}",
    "unfamiliar units": f"{HEADER}\ngallons,inches,\n{BODY}",
    "dashes for units": f"{HEADER}\n-,-,\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in data": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "trailing separator in header": f"{HEADER},\n{BODY}",
    "spaces": CLEAN.replace(",", " , "),
    "spaced quotes": CLEAN.replace(",north", ', "north" '),
    "repeated header": CLEAN.replace("-3.0", f"{HEADER}\n-3.0"),
    "footer": CLEAN + "\nEnd of report\n",
    "totals": CLEAN + "Total,90,\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "markdown": f"|{HEADER}|\n|---,---,:-:|\n".replace(",", "|") + BODY_IN_PIPES,
    "comment with separators": CLEAN + "# checked, signed, filed\n",
    "zero padding": CLEAN.replace("south", "south\0\0"),
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_an_awkward_file_gives_the_clean_table(text):
    assert values(text) == VALUES


def test_the_reading_records_the_guesses():
    reading = read("Report\n" + SAME_TABLE["decimal comma"]).reading
    assert (reading.format, reading.encoding, reading.separator) == ("csv", "utf-8", ";")
    assert (reading.decimal, reading.header_line) == (",", 2)


def test_only_a_file_with_skipped_lines_warns():
    assert read(CLEAN).warnings == ()
    assert "above line 3" in read(SAME_TABLE["title"]).warnings[0]
    assert "Line 2" in read(SAME_TABLE["units"]).warnings[0]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1.5,2\n3.5,4\n", [[1.5, 2], [3.5, 4]]),
        ("1,5;2,5\n3,5;4,5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("1.0e+00 2.0e+00\n3.0e+00 4.0e+00\n", [[1, 2], [3, 4]]),
        ("1,2,3\n4,5,6\n7,8,9\n", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("north,1.5\nsouth,2.5\n", [["north", 1.5], ["south", 2.5]]),
        ("Readings\n1.5,2\n3.5,4\n5.5,6\n", [[1.5, 2], [3.5, 4], [5.5, 6]]),
        ("0\n0.5\n1.5\n", [[0], [0.5], [1.5]]),
    ],
)
def test_a_file_without_a_header_keeps_its_first_row(text, rows):
    table = read(text)
    assert not table.named
    assert table.frame.columns[0] == "column_1"
    assert table.frame.to_numpy().tolist() == rows


@pytest.mark.parametrize(
    "header", ["0,1,2", "2019,2020,2021", "time,400,415", "a,b,2020", "2024-01,2024-02,2024-03"]
)
def test_numbers_can_be_column_names(header):
    table = read(f"{header}\n0.5,0.25,0.75\n1.5,1.25,1.75\n")
    assert list(table.frame) == header.split(",")
    assert len(table.frame) == 2


@pytest.mark.parametrize("first", ["NA,NA", "Bad Input,Bad Input", "?,3"])
def test_a_first_record_without_values_is_not_taken_for_units(first):
    table = read(f"a,b\n{first}\n" + "1.5,2.5\n" * 30)
    assert list(table.frame) == ["a", "b"]
    assert len(table.frame) == 31


def test_settings_above_a_narrow_table_are_skipped():
    text = "Site,Plant A\nExported,2024-01-01\n\ntime,flow\n" + "2024-01-01 10:00,1.5\n" * 9
    assert list(read(text).frame) == ["time", "flow"]


def test_header_line_overrides_the_guess():
    assert values("5,7\n1,2\n3,4\n", header_line=1) == {"5": [1, 3], "7": [2, 4]}
    assert values("a,b\nc,d\n", header_line="0") == {"column_1": ["a", "c"], "column_2": ["b", "d"]}
    with pytest.raises(InputError, match="header_line is 9"):
        read(CLEAN, header_line=9)


def test_repeated_and_empty_names_become_unique():
    assert list(read(" a ,a,,a_2\n1,2,3,4\n5,6,7,8\n").frame) == ["a", "a_3", "column_3", "a_2"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("flow\n1,5\n2,25\n3\n", [1.5, 2.25, 3]),
        ("flow\n12 %\n13 %\n", [12, 13]),
        ("flow\nNew York\nSan Jose\n", ["New York", "San Jose"]),
        ("Pump report\nflow\n1\n2\n3\n", [1, 2, 3]),
    ],
)
def test_one_column_is_not_split(text, expected):
    assert values(text) == {"flow": expected}


def test_a_date_stays_with_its_time_in_a_file_separated_by_spaces():
    frame = read("when flow\n2024-01-01 10:00:00 1.5\n2024-01-01 11:00:00 2.5\n").frame
    assert frame["when"].dt.hour.tolist() == [10, 11]
    assert frame["flow"].tolist() == [1.5, 2.5]


def test_quoted_cells_keep_separators_quotes_and_line_breaks():
    text = '"first\nname",b\n"x, ""y""\nz",1\n5" pipe,2\n'
    assert values(text) == {"first name": ['x, "y"\nz', '5" pipe'], "b": [1, 2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "4.5,5", "Line 5 has 2 cells, but the header has 3"),
        (CLEAN + "4.", "Line 5 has 1 cell,"),
        (CLEAN + "4,5,north,6\n" + BODY, "Line 5 has 4 cells"),
        (CLEAN + "power cut\n" + BODY, "Line 5 has 1 cell,"),
        (CLEAN + BODY * 100 + "1,2\n" + BODY, "Line 305 has 2 cells"),
        ("a,b\n1,2,3\n4,5,6\n7,8,9\n", "Line 2 has 3 cells, but the header has 2"),
        ("a,b,c,d\n1,2,3\n4,5,6\n7,8,9\n", "Line 2 has 3 cells, but the header has 4"),
        (CLEAN + '4,5,"north\n' + BODY, "Line 5 has a quote"),
        (CLEAN + '4,5,"north\n' + BODY + '4,5,"south\n', "Line 5 has a quote"),
        (CLEAN + "4,\0\0", "Line 5 has 2 cells"),
        (CLEAN + "4,\0\0,x\n", "Line 5 holds a zero byte"),
        ("", "empty"),
        (" \n\n", "empty"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("encoding", "name", "word"),
    [
        *[(e, "débit", "Köln") for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")],
        ("utf-32", "débit", "Köln"),
        ("cp1252", "température °C", "São Paulo"),
        ("cp1252", "Größe m³", "Tromsø"),
        ("cp1250", "przepływ", "Łódź"),
        ("mac_roman", "température", "Zürich"),
        ("cp1251", "температура", "Новосибирск"),
        ("cp932", "温度センサー", "東京タワー"),
    ],
)
def test_names_and_categories_survive_their_encoding(encoding, name, word):
    table = read_table(f"{name},site\n1.5,{word}\n2.5,{word}\n".encode(encoding))
    assert table.frame.to_dict("list") == {name: [1.5, 2.5], "site": [word, word]}


def test_a_guessed_code_page_is_reported_and_can_be_overridden():
    data = "město,b\n1,2\n".encode("cp1250")
    assert "Set encoding" in read_table(data).warnings[0]
    assert list(read_table(data, ReadOptions(encoding="cp1250")).frame) == ["město", "b"]
    with pytest.raises(InputError, match="Line 1 is not valid utf-8"):
        read_table(data, ReadOptions(encoding="utf-8"))


@settings(derandomize=True, max_examples=120, deadline=None, database=None)
@given(
    rows=st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False),
            st.integers(-(10**6), 10**6),
            st.sampled_from(["north", "Köln", "a, b", "x;y", 'say "hi"', "p|q", "two\nlines"]),
        ),
        min_size=2,
        max_size=12,
    ),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Export of pump 3\n\n"]),
)
def test_any_dialect_round_trips_exactly(
    rows, separator, decimal, quoting, line_end, encoding, title
):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator=line_end)
    rows = [(0.5, 1, "north"), *rows]
    writer.writerow(["flow", "count", "site"])
    writer.writerows((repr(x).replace(".", decimal), n, word) for x, n, word in rows)
    frame = read_table((title + stream.getvalue()).encode(encoding)).frame
    assert list(frame.itertuples(index=False, name=None)) == rows


def test_a_wide_file_is_read_whole():
    matrix = np.random.default_rng(0).normal(size=(5, 1500))
    stream = io.BytesIO()
    np.savetxt(stream, matrix, delimiter=",")
    np.testing.assert_array_equal(read_table(stream.getvalue()).frame, matrix)
