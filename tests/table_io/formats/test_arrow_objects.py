import datetime as dt
import io
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.support.tables import plant_table
from uoms.core.errors import InputError
from uoms.table_io.read import read_table


class Exporter:
    """A frame of a library that we have never heard of."""

    def __init__(self, frame):
        self.__table = pa.table(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.__table.__arrow_c_stream__(requested_schema)


def as_file(frame):
    pl.from_pandas(frame).write_ipc(file := io.BytesIO())
    return file.getvalue()


FORMS = {
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "polars' file": as_file,
    "polars' columns": lambda frame: pl.from_pandas(frame).to_dict(),
    "table": pa.table,
    "chunks": lambda frame: pa.Table.from_batches(pa.table(frame).to_batches(7)),
    "batch": pa.record_batch,
    "reader": lambda frame: pa.table(frame).to_reader(50),
    "exporter": Exporter,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_reads_as_it_does_from_pandas(form):
    frame = plant_table().astype({"site": "category"})
    frame["count"] = pd.array([None, *range(1000, 1299)], "Int32")
    frame["day"] = pd.date_range("2025-03-25", periods=300, freq="h", tz="Europe/Rome")
    frame["wait"] = pd.to_timedelta(frame["flow"].round(), "s")
    found, wanted = read_table(FORMS[form](frame)), read_table(frame)
    assert (found.types, found.warnings) == (wanted.types, wanted.warnings)
    assert found.zoned == wanted.zoned == {"day"}
    pd.testing.assert_frame_equal(found.frame, wanted.frame)


@pytest.mark.parametrize(
    ("values", "dtype", "kind", "read"),
    [
        (["1", "2", "1"], pl.Categorical, "categorical", ["1", "2", "1"]),
        (["b", "a", "b"], pl.Enum(["a", "b"]), "categorical", ["b", "a", "b"]),
        ([1.5, 2.5, 4.0], pl.Object, "numeric", [1.5, 2.5, 4.0]),
        ([5, 2, 9], pl.Int128, "numeric", [5, 2, 9]),
        ([5, 2, 9], pl.UInt8, "numeric", [5, 2, 9]),
        ([Decimal("1.25"), Decimal(2)], pl.Decimal(9, 2), "numeric", [1.25, 2]),
        ([dt.date(2025, 1, 2)], pl.Date, "datetime", [pd.Timestamp("2025-01-02")]),
    ],
)
def test_each_type_of_polars_keeps_its_values(values, dtype, kind, read):
    column = pl.Series("x", values, dtype)
    for source in (column, column.to_frame()):
        table = read_table(source)
        assert (table.types, table.frame["x"].tolist()) == ({"x": kind}, read)


def test_a_date_and_a_time_of_day_are_joined():
    times = pl.datetime_range(dt.datetime(2025, 1, 1), dt.datetime(2025, 1, 3), "90m", eager=True)
    table = read_table(pl.DataFrame({"date": times.dt.date(), "time": times.dt.time()}))
    assert table.frame["date"].tolist() == times.to_list()


@pytest.mark.parametrize("make", [pl.Series, pa.array, lambda each: pa.chunked_array([each])])
def test_a_column_without_a_name_reads_as_an_array(make):
    table = read_table(make([1.5, 2.5, 4.0]))
    assert (table.named, table.frame.iloc[:, 0].tolist()) == (False, [1.5, 2.5, 4.0])


@pytest.mark.parametrize("make", [pa.table, pa.record_batch])
def test_the_row_labels_of_a_pandas_frame_do_not_become_data(make):
    assert list(read_table(make(plant_table().sample(frac=1, random_state=0))).types) == list(
        plant_table()
    )


def test_what_is_no_table_is_refused():
    def failing():
        yield pa.record_batch({"x": [1.0]})
        raise pa.ArrowInvalid("the source went away")

    with pytest.raises(InputError, match="no columns"):
        read_table(pl.DataFrame())
    with pytest.raises(InputError, match="type Expr cannot be read"):
        read_table(pl.col("x"))
    with pytest.raises(InputError, match=r"RecordBatchReader cannot be read.*went away"):
        read_table(pa.RecordBatchReader.from_batches(pa.schema({"x": pa.float64()}), failing()))
