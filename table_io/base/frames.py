"""A frame's columns as arrays. To select them by name takes pandas longer than a row's score."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from uoms.table_io.base.arrays import Flags, Floats


def _columns(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    places = {name: place for place, name in enumerate(frame.columns.tolist())}
    return frame.take([places[name] for name in names], axis=1)


def numbers_of(frame: pd.DataFrame, names: Iterable[str]) -> Floats:
    return np.asarray(_columns(frame, names).to_numpy(np.float64))


def missing_of(frame: pd.DataFrame, names: Iterable[str]) -> Flags:
    return np.asarray(_columns(frame, names).isna().to_numpy())
