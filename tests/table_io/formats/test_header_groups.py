import io

import numpy as np
import pandas as pd
import pytest

from tests.support.tables import as_read
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table

COLUMNS = pd.MultiIndex.from_product([["Pump A", "Pump B"], ["Temp", "Flow"]])
TIMES = pd.date_range("2024-03-04", periods=30, freq="h", name="time")
FRAME = pd.DataFrame(np.random.default_rng(0).normal(50, 9, (30, 4)).round(2), TIMES, COLUMNS)
JOINED = FRAME.set_axis(list(map(" ".join, COLUMNS)), axis=1).reset_index()


def by_pandas(frame):
    return frame.to_csv().encode()


def in_excel(frame):
    frame.to_excel(file := io.BytesIO())
    return file.getvalue()


def typed(frame, title=""):
    groups = [group if name == "Temp" else "" for group, name in frame]
    head = f"{title}time,{','.join(groups)}\n,{','.join(name for _, name in frame)}\n"
    return (head + frame.to_csv(header=False)).encode()


def expecting(table):
    return Expected(table.types, tuple(table.types), table.reading)


@pytest.mark.parametrize("write", [by_pandas, in_excel, typed, lambda f: typed(f, "Plant 4\n\n")])
@pytest.mark.parametrize("rows", [1, 30])
def test_both_rows_name_a_column_so_that_swapped_groups_are_told_apart(write, rows):
    table = read_table(write(FRAME))
    pd.testing.assert_frame_equal(table.frame, as_read(JOINED))
    swapped = read_table(write(FRAME[["Pump B", "Pump A"]][:rows]), None, expecting(table))
    pd.testing.assert_frame_equal(swapped.frame[list(JOINED)], as_read(JOINED[:rows]))


def test_a_model_that_knows_one_rows_names_keeps_them():
    single = read_table(typed(FRAME), ReadOptions(header_line=2))
    assert list(single.types) == ["column_1", "Temp", "Flow", "Temp_2", "Flow_2"]
    again = read_table(typed(FRAME), None, expecting(single))
    pd.testing.assert_frame_equal(again.frame, single.frame)


def test_units_and_records_of_words_are_not_joined():
    assert list(read_table(b"a,b,c\nkW,bar,kW\n1,2,3\n4,5,6\n").types) == ["a", "b", "c"]
    answers = read_table(b"q1,q2,q3\nyes,maybe,yes\nmaybe,yes,never\nnever,yes,yes\n")
    assert answers.frame.shape == (3, 3)
    mixed = read_table(b"from,to,via,km\nRome,Pisa,Rome,\nPisa,Rome,Siena,3\nRome,Bari,Pisa,4\n")
    assert list(mixed.types) == ["from", "to", "via", "km"]


@pytest.mark.parametrize("write", [by_pandas, in_excel])
@pytest.mark.parametrize(
    "levels", [[["North", "South"], ["Pump"], ["Temp", "Flow"]], [[2023, 2024], ["Temp", "Flow"]]]
)
def test_groups_may_be_nested_or_be_years(write, levels):
    frame = FRAME.set_axis(pd.MultiIndex.from_product(levels), axis=1)
    table = read_table(write(frame))
    assert list(table.types) == ["time", *(" ".join(map(str, each)) for each in frame)]
    swapped = read_table(write(frame.iloc[:, [2, 3, 0, 1]]), None, expecting(table))
    pd.testing.assert_frame_equal(swapped.frame[list(table.types)], table.frame)
