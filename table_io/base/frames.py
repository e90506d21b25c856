"""Frames as the reader types them, in any version of pandas, and their columns as arrays."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.table_io.base.arrays import Flags, Floats

TEXT = (
    pd.StringDtype("pyarrow_numpy")
    if pd.__version__.startswith("2.2.")
    else pd.StringDtype("pyarrow", na_value=np.nan)
)
"""The type of a column of text. pandas 3 calls it "str", which in pandas 2 makes None a word."""


def read_frame(file: BinaryIO, columns: list[str] | None = None) -> pd.DataFrame:
    """Read Parquet that uoms wrote. pandas types its text otherwise if version 2 had a part."""
    from pyarrow import parquet

    return as_frame(parquet.read_pandas(file, columns))


def as_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(types_mapper=dict.fromkeys((pa.string(), pa.large_string()), TEXT).get)


def _columns(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Select by place, since by name it takes pandas longer than a row's score."""
    places = {name: place for place, name in enumerate(frame.columns.tolist())}
    return frame.take([places[name] for name in names], axis=1)


def numbers_of(frame: pd.DataFrame, names: Iterable[str]) -> Floats:
    return np.asarray(_columns(frame, names).to_numpy(np.float64))


def missing_of(frame: pd.DataFrame, names: Iterable[str]) -> Flags:
    return np.asarray(_columns(frame, names).isna().to_numpy())
