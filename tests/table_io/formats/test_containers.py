"""Workbooks, Parquet and Arrow as other programs write them."""

import io
import shutil
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.chart import BarChart, Reference
from pyarrow import parquet

from tests.support.tables import as_read
from uoms.core.errors import InputError, TooLargeError
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.read import read_table

FRAME = pd.DataFrame({"site": np.repeat(["north", "a/b"], 15), "flow": np.arange(30) / 4})


def workbook(change=lambda book: None):
    book = openpyxl.Workbook()
    for row in [list(FRAME), *FRAME.to_numpy().tolist()]:
        book.active.append(row)
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def renamed(content, rename):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            if rename("xl/workbook.xml") == "workbook.xml":
                content = content.replace(b"xl/", b"")
            new.writestr(rename(name), content)
    return file.getvalue()


def merge_sites(book):
    sheet = book.active
    sheet.move_range("A1:B31", rows=2, cols=1)
    for cells in ("B4:B18", "B19:B33"):
        sheet.merge_cells(cells)


def add_remarks_and_a_chart(book):
    data, remarks = book.active, book.create_sheet("About", 0)
    for number in range(40):
        remarks.append([f"Remark {number} on how this was measured"])
    (chart := BarChart()).add_data(Reference(data, 2, 2, 2, 31))
    book.create_chartsheet("Chart", 0).add_chart(chart)


def as_stream():
    table, file = pa.Table.from_pandas(FRAME), io.BytesIO()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=7)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        lambda: workbook(merge_sites),
        lambda: workbook(add_remarks_and_a_chart),
        lambda: renamed(workbook(), lambda name: name.replace("/", "\\")),
        lambda: renamed(workbook(), lambda name: name.removeprefix("xl/")),
        as_stream,
    ],
    ids=["merged", "remarks and a chart", "backslashes", "parts at the root", "stream"],
)
def test_each_gives_the_same_table(content):
    pd.testing.assert_frame_equal(read_table(content()).frame, as_read(FRAME))


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_a_folder_of_parts_is_one_table_with_its_partitions_as_columns(tmp_path, packing):
    FRAME.to_parquet(folder := tmp_path / "export", partition_cols=["site"], index=False)
    for name in ("_SUCCESS", "._SUCCESS.crc"):
        (folder / name).touch()
    source = shutil.make_archive(tmp_path / "all", packing, folder) if packing else folder
    found = read_table(source).frame.sort_values("flow", ignore_index=True)
    pd.testing.assert_frame_equal(found[list(FRAME)], as_read(FRAME))


def test_a_folder_of_other_things_is_refused(tmp_path):
    FRAME.to_parquet(tmp_path / "one.parquet")
    FRAME[["flow"]].to_parquet(tmp_path / "two.parquet")
    with pytest.raises(InputError, match="not parts of one table"):
        read_table(tmp_path)
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="is a directory"):
        read_table(tmp_path)


def test_parquet_keeps_pandas_categories_and_periods():
    months = pd.PeriodIndex(["2024-01", None, "2024-03"], freq="M")
    table = read_table(
        pd.DataFrame({"store": pd.Categorical([17, 4, 17]), "month": months}).to_parquet()
    )
    assert table.types == {"store": "categorical", "month": "datetime"}
    assert table.frame["month"].tolist() == months.to_timestamp().tolist()


def test_an_old_timestamp_of_the_last_day_does_not_wrap_round():
    table, file = pa.table({"valid_to": [last := datetime(9999, 12, 31)]}), io.BytesIO()
    parquet.write_table(table, file, use_deprecated_int96_timestamps=True, store_schema=False)
    assert read_table(file.getvalue()).frame["valid_to"].tolist() == [last]


def test_parquet_is_counted_as_it_is_decoded():
    content = pd.DataFrame({"note": ["x" * 100] * 100_000}).to_parquet()
    with pytest.raises(TooLargeError, match="unpacks to more than 1 MiB"):
        read_table(content, limits=SizeLimits(unpacked_bytes=1 << 20))


def test_years_with_gaps_above_decimals_are_a_header():
    assert list(read_table(b"2019,2020,2023\n1.5,2.5,3.5\n2.5,1.5,0.5\n").types) == [
        "2019",
        "2020",
        "2023",
    ]
    assert len(read_table(b"1950,2001,2030\n1990,1970.5,1930\n2010,1.5,2011\n").frame) == 3
