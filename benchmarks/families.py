"""Group the benchmark's data sets into families, and seal a third of those."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

FOLDS = 3


def read_manifest(data: Path) -> pd.DataFrame:
    """Return each data set's `kind`, `source`, `family`, `train_rows` and `sealed`, by its name.

    No idea is tried on a sealed family, and nothing is learned from one. They are the first third,
    by the hash of their names, of the tables' families and of each source of series. A source that
    is one family is sealed by run. Series that are listed with no source are judged whole.
    """
    sets = pd.read_csv(data / "manifest.csv")
    sets.index = pd.Index(sets["file"].str.partition("/")[2].str.removesuffix(".parquet"))
    tables = sets["kind"] == "table"
    pools = sets.get("source", sets["kind"].where(tables)).mask(tables, "table")
    sealed = np.zeros(len(sets), np.bool_)
    for pool in pools.dropna().unique():
        own = np.asarray(pools == pool)
        units = sets["family"] if sets["family"][own].nunique() > 1 else sets["file"]
        ordered = sorted(set(units[own]), key=lambda name: hashlib.sha256(name.encode()).digest())
        sealed |= own & np.asarray(units.isin(ordered[: round(len(ordered) / 3)]))
    return sets.assign(sealed=sealed, source=sets.get("source", sets["family"]))


def fold_of(family: str) -> int:
    """Put an open family in one of the folds of the cross-validation."""
    return hashlib.sha256(family.encode()).digest()[-1] % FOLDS
