"""A file that is read in pieces gives the table, the warnings and the errors of the whole."""

import bz2
import gzip
import io
import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.pieces import pieces_of
from uoms.core.errors import InputError, TooLargeError
from uoms.table_io.base.options import ReadOptions, RoleOptions
from uoms.table_io.base.piecewise import NeedsWholeError
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Expected
from uoms.table_io.pieces.large_file import open_large, settled
from uoms.table_io.pieces.sizes import VARIABLE
from uoms.table_io.read import read_table

ROWS = 900
HEADER = ["id", "day", "flow", "site", "note"]


class Options(ReadOptions, RoleOptions):
    pass


def records(count=ROWS):
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=count, freq="7h")
    return [
        [str(7 * row), f"{days[row]:%Y-%m-%d}", f"{rng.normal(50, 9):.2f}", "ns"[row % 2], "a b"]
        for row in range(count)
    ]


def text_of(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


TRAINED = read_table(text_of([HEADER, *records(60)]).encode(), Options(id_columns="id"))
EXPECTED = Expected(TRAINED.types, ("flow", "site"), TRAINED.reading)


def in_pieces(source, piece_bytes=1500, expected=EXPECTED, limits=LOCAL_LIMITS):
    with pieces_of(piece_bytes):
        file = open_large(source, None, expected, limits, 8 * piece_bytes)
    assert file is not None
    settled(lambda: list(file.tables(expected)))
    tables = list(file.tables(expected))
    assert len(tables) > 2
    frame = pd.concat(table.frame for table in tables)
    return replace(tables[0], frame=frame, warnings=file.warnings, reading=file.reading)


def assert_as_whole(source, piece_bytes=1500, expected=EXPECTED):
    try:
        whole = read_table(source, None, expected)
    except InputError as error:
        with pytest.raises(InputError, match=f"^{re.escape(str(error))}$"):
            in_pieces(source, piece_bytes, expected)
        return None
    pieced = in_pieces(source, piece_bytes, expected)
    assert list(pieced.frame) == list(whole.frame)
    known = [name for name in whole.frame if name in expected.types]
    pd.testing.assert_frame_equal(pieced.frame[known], whole.frame[known])
    assert sorted(pieced.warnings) == sorted(whole.warnings)
    same = {"format", "compression", "encoding", "separator", "header_line", "lines", "id_types"}
    assert pieced.reading.model_dump(include=same) == whole.reading.model_dump(include=same)
    return whole


def cell(column, value):
    return lambda row: [[value if place == column else own for place, own in enumerate(row)]]


BLEMISHES = {
    "a word for a number": cell(2, "broken"),
    "a blank number": cell(2, ""),
    "a number with a unit's sign": cell(2, "$51.5"),
    "a word for a date": cell(1, "soon"),
    "an ID that is no number": cell(0, "A-7"),
    "a blank ID": cell(0, ""),
    "an accent": cell(3, "Zürich"),
    "a break in a cell": cell(4, '"two\nlines, ""quoted""\n"'),
    "an inch mark": cell(4, '5" pipe'),
    "a blank line": lambda row: [[""], row],
    "empty cells": lambda row: [[""] * 5, row],
    "the header again": lambda row: [HEADER, row],
    "a comment": lambda row: [["# checked"], row],
}
ENDINGS = ["", "\n\n", ",,,,\n" * 3, "\nExported by the night shift\n", "Total,,,,\n", "\x1a"]


@settings(max_examples=25)
@given(
    blemishes=st.dictionaries(
        st.integers(1, ROWS - 30), st.sampled_from(sorted(BLEMISHES)), max_size=12
    ),
    title=st.sampled_from(["", "Flow report\n\n"]),
    ending=st.sampled_from(ENDINGS),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    piece_bytes=st.integers(500, 2500),
)
def test_an_awkward_csv_is_read_as_if_whole(
    blemishes, title, ending, line_end, encoding, piece_bytes
):
    rows = [
        each
        for number, row in enumerate(records())
        for each in (BLEMISHES[blemishes[number]](row) if number in blemishes else [row])
    ]
    text = (title + text_of([HEADER, *rows]) + ending).replace("\n", line_end)
    assert assert_as_whole(text.encode(encoding), piece_bytes) is not None


@pytest.mark.parametrize(
    "late",
    [
        b"1,2024-05-01,3.5\n",
        b"1,2024-05-01,3.5,n,a,b\n",
        b'1,2024-05-01,3.5,n,"open\n',
        b"1,2024-05-01,3.\x005,n,a\n",
        b"day,id,flow,site,note\n",
        b"The end of the first part\n",
    ],
)
def test_a_late_fault_is_named_by_its_line(late):
    rows = records()
    data = text_of([HEADER, *rows[:700]]).encode() + late + text_of(rows[700:]).encode()
    assert assert_as_whole(data) is None


@pytest.mark.parametrize(("broken", "is_refused"), [(200, False), (500, True)])
def test_unreadable_cells_are_weighed_against_the_whole_column(broken, is_refused):
    rows = [cell(2, "x")(row)[0] if n >= ROWS - broken else row for n, row in enumerate(records())]
    assert (assert_as_whole(text_of([HEADER, *rows]).encode()) is None) == is_refused


def test_a_column_without_a_name_may_begin_late():
    rows = [[*row, "late" * (number > 800)] for number, row in enumerate(records())]
    assert "column_6" in assert_as_whole(text_of([[*HEADER, ""], *rows]).encode()).frame


def test_a_late_date_overrules_the_training_file_s_order():
    expected = replace(
        EXPECTED, reading=EXPECTED.reading.model_copy(update={"date_format": "day-first"})
    )
    rows = [cell(1, f"03/{4 + n // 90:02}/2024")(row)[0] for n, row in enumerate(records())]
    whole = assert_as_whole(text_of([HEADER, *rows]).encode(), expected=expected)
    assert whole.frame["day"][0] == pd.Timestamp("2024-03-04")


def test_dates_that_the_first_piece_leaves_open_need_the_whole():
    rows = [cell(1, f"03/{4 + n // 90:02}/2024")(row)[0] for n, row in enumerate(records())]
    with pytest.raises(NeedsWholeError):
        in_pieces(text_of([HEADER, *rows]).encode())


def test_subtotals_are_found_across_pieces():
    rows = [[f"item {n}", f"{row[2]}", row[3]] for n, row in enumerate(records())]
    parts = [
        [*part, ["Total", f"{sum(float(row[1]) for row in part):.2f}", ""]]
        for part in (rows[:400], rows[400:])
    ]
    data = text_of([["what", "flow", "site"], *parts[0], *parts[1]]).encode()
    assert len(assert_as_whole(data).frame) == ROWS


@pytest.mark.parametrize("separator", [";", "\t", "  "])
def test_other_separators(separator):
    rows = [row[:4] for row in [HEADER, *records()]]
    text = text_of(rows, separator)
    assert_as_whole((text.replace(".", ",") if separator == ";" else text).encode(), 1000)


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("flow.csv", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
def test_a_compressed_file(pack, tmp_path):
    (path := tmp_path / "packed").write_bytes(pack(text_of([HEADER, *records()]).encode()))
    assert assert_as_whole(path).reading.compression


def frame():
    table = pd.DataFrame(records(), columns=HEADER).astype({"id": float, "flow": float})
    table.loc[700, "id"], table.loc[[5, 800], "flow"] = 0.5, np.nan
    return table.astype({"day": "datetime64[us]", "site": "category"})


def test_parquet_and_arrow_files(tmp_path):
    frame().to_parquet(tmp_path / "one.parquet", row_group_size=400)
    frame().to_feather(tmp_path / "one.arrow")
    frame().astype({"site": str}).to_parquet(tmp_path / "parts", partition_cols=["site"])
    for name in ("one.parquet", "one.arrow", "parts"):
        assert assert_as_whole(tmp_path / name).reading.id_types == {"id": "float"}


def test_json_lines_whose_keys_come_and_go():
    rows = frame().astype({"day": str, "id": int}).fillna({"flow": 1}).to_dict("records")
    for row in rows[300:500]:
        del row["site"]
    rows[800] |= {"flow": "broken", "more": 1}
    whole = assert_as_whole("\n".join(map(json.dumps, rows)).encode(), 5000)
    assert len(whole.warnings) == 2


@pytest.mark.parametrize(
    ("limits", "error"),
    [(SizeLimits(cells=2000), InputError), (SizeLimits(unpacked_bytes=20_000), TooLargeError)],
)
def test_a_service_s_limits_hold(limits, error):
    with pytest.raises(error, match="which is the limit"):
        in_pieces(gzip.compress(text_of([HEADER, *records()]).encode()), limits=limits)


@pytest.mark.parametrize("source", [b"a,b\n1,2\n", b"%PDF-" * 9999, "no such file", pa.table({})])
def test_what_is_small_or_no_table_is_left_to_the_reader(source):
    assert open_large(source, None, None, LOCAL_LIMITS, 1000) is None


def test_the_size_must_be_a_number(monkeypatch):
    monkeypatch.setenv(VARIABLE, "lots")
    with pytest.raises(InputError, match=VARIABLE):
        open_large(b"a", None, None, LOCAL_LIMITS, 1000)
