import bz2
import gzip
import io
import json
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tables import as_read
from uoms.core.errors import InputError, TooLargeError
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table

FRAME = pd.DataFrame(
    {
        "timestamp": pd.date_range("2024-03-01", periods=6, freq="h", unit="us"),
        "flow": [1.5, 2.25, np.nan, 4.0, 5.0, -6.5],
        "site": ["Köln", "Oslo"] * 3,
        "running": [True, False] * 3,
    }
)
CSV = FRAME.to_csv(index=False).encode()


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(data):
    stream, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = len(data)
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def as_json(frame, **options):
    return frame.to_json(date_format="iso", **options).encode()


FILES = {
    "csv": CSV,
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "tar": tarred(CSV),
    "zip": zipped({"a.csv": CSV, "__MACOSX/._a.csv": b"x"}),
    "parquet": FRAME.to_parquet(),
    "parquet with an index": FRAME.set_index("timestamp").rename_axis(None).to_parquet(),
    "parquet with row labels": FRAME.set_axis([9, 3, 5, 1, 2, 7]).to_parquet(),
    "arrow": written(FRAME.to_feather),
    "excel": written(lambda stream: FRAME.to_excel(stream, index=False)),
    "json lines": as_json(FRAME, orient="records", lines=True),
    "json wrapped": b'{"count": 6, "rows": %s}' % as_json(FRAME, orient="records"),
    "json with a time index": as_json(FRAME.set_index("timestamp")),
    **{f"json {o}": as_json(FRAME, orient=o) for o in ("records", "columns", "index", "split")},
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_every_format_is_recognised_by_its_content(data, tmp_path):
    path = tmp_path / "upload.txt"
    path.write_bytes(data)
    table = read_table(path)
    assert table.types == {
        "timestamp": "datetime",
        "flow": "numeric",
        "site": "categorical",
        "running": "boolean",
    }
    pd.testing.assert_frame_equal(
        table.frame, as_read(FRAME.astype({"running": float})), check_like=True
    )


def test_an_npy_file_has_unnamed_columns():
    table = read_table(written(lambda stream: np.save(stream, np.array([[1, 2]], dtype=">i4"))))
    assert table.frame.to_dict("list") == {"column_1": [1], "column_2": [2]}
    assert (table.named, table.reading.format) == (False, "npy")


def test_nested_json_objects_become_columns():
    data = json.dumps([{"pump": {"flow": 1.5}}, {"pump": {"flow": 2.5}}]).encode()
    assert read_table(data).frame.to_dict("list") == {"pump.flow": [1.5, 2.5]}


def test_a_header_in_brackets_is_not_taken_for_json():
    assert list(read_table(b"[time],[flow]\n1,2\n").frame) == ["[time]", "[flow]"]


def test_a_sheet_may_have_a_title_units_and_numbers_typed_as_text():
    rows = [[], ["Report"], [], ["flow\nrate", 2024], ["m/s", "bar"], [1.234, 1], [], ["2,5", 2]]
    table = read_table(workbook(data=[[None, *row] for row in [*rows, [3, 3], [4, 4]]]))
    assert table.frame.to_dict("list") == {"flow rate": [1.234, 2.5, 3, 4], "2024": [1, 2, 3, 4]}
    assert table.reading.header_line == 4


def test_a_cover_sheet_is_passed_over_unless_it_is_asked_for():
    data = workbook(notes=[["note"], ["draft"]], data=[["flow"], *[[n] for n in range(30)]])
    assert read_table(data).reading.sheet == "data"
    assert "Set sheet" in read_table(data).warnings[0]
    assert list(read_table(data, ReadOptions(sheet="notes")).frame) == ["note"]
    assert list(read_table(data, ReadOptions(sheet=2)).frame) == ["note"]
    with pytest.raises(InputError, match="notes, data"):
        read_table(data, ReadOptions(sheet="results"))


REFUSED = {
    "PDF": b"%PDF-1.7\n1 0 obj",
    "image": b"\x89PNG\r\n\x1a\n\0\0",
    "HTML": b"<!DOCTYPE html><html>",
    "pickle": pickle.dumps([1, 2]),
    "Python objects": written(lambda stream: np.save(stream, np.array([{}]))),
    "binary data": np.random.default_rng(0).bytes(2000),
    "Parquet file is damaged": FILES["parquet"][:-20],
    "compressed file is damaged": FILES["gzip"][:-20],
    "JSON is broken or cut off at line 6": FILES["json lines"][:-20],
    "2 files": zipped({"a.csv": CSV, "b.csv": CSV}),
    "workbook is empty": workbook(),
    "no columns": b"[]",
    "several tables": b'{"a": [{"x": 1}], "b": [{"x": 2}]}',
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_unusable_file_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        read_table(REFUSED[cause])


@pytest.mark.parametrize("name", ["gzip", "zip", "xz", "excel"])
def test_unpacking_stops_at_the_limit(name):
    with pytest.raises(TooLargeError, match="unpacks to more than 100 bytes"):
        read_table(FILES[name], limits=SizeLimits(unpacked_bytes=100))


def test_a_path_must_be_a_file(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_table(str(tmp_path / "absent.csv"))
    with pytest.raises(InputError, match="is a directory"):
        read_table(tmp_path)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(name=st.sampled_from(list(FILES)), where=st.floats(0, 1), patch=st.binary(max_size=6))
def test_a_damaged_file_gives_a_table_or_an_input_error(name, where, patch):
    data = FILES[name]
    at = int(where * len(data))
    try:
        table = read_table(data[:at] + patch + data[at + len(patch) :] if patch else data[:at])
    except InputError:
        return
    assert profile_table(table).rows == len(table.frame)
