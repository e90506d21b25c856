"""Group the benchmark's data sets into families, and seal a third of those."""

import hashlib
from pathlib import Path

import pandas as pd

FOLDS = 3


def read_manifest(data: Path) -> pd.DataFrame:
    """Return each data set's `kind`, `family`, `train_rows` and `sealed`, indexed by its name.

    No idea is tried on a sealed family, and nothing is learned from one. They are the first
    third of each kind's families by the hash of their names, so that nobody chose them.
    """
    sets = pd.read_csv(data / "manifest.csv")
    sets.index = pd.Index(sets["file"].str.partition("/")[2].str.removesuffix(".parquet"))
    sealed = []
    for _, families in sets.groupby("kind")["family"]:
        ordered = sorted(set(families), key=lambda name: hashlib.sha256(name.encode()).digest())
        sealed += ordered[: round(len(ordered) / 3)]
    return sets.assign(sealed=sets["family"].isin(sealed))


def fold_of(family: str) -> int:
    """Put an open family in one of the folds of the cross-validation."""
    return hashlib.sha256(family.encode()).digest()[-1] % FOLDS
