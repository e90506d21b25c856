from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.selection.workspace.folder import FrameFile
from uoms.table_io.base.frames import TEXT
from uoms.table_io.read import read_table

NAN = np.nan


@pytest.mark.parametrize(
    ("column", "kind", "values"),
    [
        (pd.Series([1, None], dtype="Int64"), "numeric", [1, NAN]),
        (pd.Series([0.1, np.inf], dtype="float32"), "numeric", [float(np.float32(0.1)), NAN]),
        (pd.Series([1.5, None], dtype="double[pyarrow]"), "numeric", [1.5, NAN]),
        (pd.Series([1, "2.5", None, np.float32(3)]), "numeric", [1, 2.5, NAN, 3]),
        (pd.Series([Decimal("1.234"), 10**30]), "numeric", [1.234, 1e30]),
        (pd.Series([2**63 + 1], dtype="uint64"), "numeric", [2.0**63]),
        (pd.Series([0.0, 2.0], dtype="Sparse[float]"), "numeric", [0, 2]),
        (pd.Series(pd.to_timedelta(["90s", None])), "numeric", [90, NAN]),
        (pd.Series([True, None], dtype="boolean"), "boolean", [1, NAN]),
        (pd.Series([True, NAN, False]), "boolean", [1, NAN, 0]),
        (pd.Series(["a", None], dtype="category"), "categorical", ["a", NAN]),
        (pd.Series([3, 4], dtype="category"), "categorical", ["3", "4"]),
        (pd.Series(["a", 3.0, [1], b"b"]), "categorical", ["a", "3", "[1]", "b"]),
        (pd.Series([date(2024, 3, 1)]), "datetime", [pd.Timestamp("2024-03-01")]),
        (pd.Series([pd.Period("2024-03")]), "datetime", [pd.Timestamp("2024-03-01")]),
        (
            pd.Series([pd.Timestamp("2024-03-01 01:00", tz="Europe/Paris")]),
            "datetime",
            [pd.Timestamp("2024-03-01")],
        ),
    ],
)
def test_any_dtype_becomes_one_that_parquet_keeps(column, kind, values, tmp_path):
    table = read_table(column.to_frame("x"))
    dtype = {"categorical": TEXT, "datetime": "datetime64[us]"}.get(kind, "float64")
    expected = pd.DataFrame({"x": pd.Series(values, dtype=dtype)})
    assert table.types == {"x": kind}
    pd.testing.assert_frame_equal(table.frame, expected, check_exact=True)
    (stored := FrameFile(tmp_path / "table.parquet")).write(table.frame)
    pd.testing.assert_frame_equal(stored.read(), expected)


def test_the_callers_frame_is_neither_changed_nor_shared():
    frame = pd.DataFrame([[1.0, np.inf, 3.0]], columns=[7, 7, ("a", "b")], index=[5])
    before = frame.copy()
    table = read_table(frame)
    table.frame.iloc[0, 0] = 9.0
    assert list(table.frame) == ["7", "7_2", "a.b"]
    assert table.frame.index.tolist() == [0]
    pd.testing.assert_frame_equal(frame, before)


def test_a_datetime_index_becomes_a_column():
    times = pd.date_range("2024-03-01", periods=3)
    frame = read_table(pd.Series([1, 2, 3], index=times)).frame
    assert frame.to_dict("list") == {"timestamp": list(times), "value": [1, 2, 3]}


@pytest.mark.parametrize(
    ("source", "values"),
    [
        (np.array([1, 2]), {"column_1": [1, 2]}),
        ([1, 2], {"column_1": [1, 2]}),
        (pd.Series([1, 2]), {"column_1": [1, 2]}),
        ([[1, "a"], [2, "b"]], {"column_1": [1, 2], "column_2": ["a", "b"]}),
        (np.array([(1, 2.5)], dtype=[("a", "i4"), ("b", "f8")]), {"a": [1], "b": [2.5]}),
        ([{"a": 1, "b": 2}, {"b": 4, "a": 3}], {"a": [1, 3], "b": [2, 4]}),
        ({"a": 1, "b": "x"}, {"a": [1], "b": ["x"]}),
        ([["a", "b"], ["1", 2]], {"a": [1], "b": [2]}),
        ({"a": [1, 2]}, {"a": [1, 2]}),
    ],
)
def test_arrays_lists_and_dictionaries_are_tables(source, values):
    table = read_table(source)
    assert table.frame.to_dict("list") == values
    assert table.named == ("column_1" not in values)


def test_masked_cells_are_missing():
    frame = read_table(np.ma.array([[1.0], [2.0]], mask=[[False], [True]])).frame
    np.testing.assert_array_equal(frame["column_1"], [1, NAN])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (np.array([1j]), "Complex"),
        ([[1, 2], [3]], "Row 2 has 1 values"),
        ([{"a": 1}, 2], "not a list of values"),
        ({"a": [1], "b": [1, 2]}, 'Column "b" has 2 values'),
        (None, "NoneType"),
        (pd.DataFrame(), "no columns"),
    ],
)
def test_an_object_that_is_no_table_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source)
