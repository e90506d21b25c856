"""Score a table with general detectors, on the columns that a user would give them."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.preprocessing import StandardScaler

from benchmarks import stock
from benchmarks.business.cases import Case
from benchmarks.business.columns import Typed
from benchmarks.business.tables import Table
from benchmarks.harness import Harness, Result
from uoms.detectors.arrays import Floats

BASELINES = ("Isolation Forest", "KNN", "ADEngine")


def encode(table: Typed) -> Floats:
    """Standardise numbers, with the median for a blank. A blank category is one more value."""
    numbers = table.frame[table.numbers].dropna(axis=1, how="all")
    parts = [StandardScaler().fit_transform(numbers.fillna(numbers.median()))]
    parts += [pd.get_dummies(table.frame[c].fillna("")) for c in table.categories]
    return np.hstack(parts, dtype=np.float64)


def _run(rows: Floats, seed: int) -> Result:
    from pyod.models.knn import KNN
    from pyod.utils.ad_engine import ADEngine

    with stock.quietly():
        scores = (
            -IsolationForest(random_state=seed).fit(rows).score_samples(rows),
            KNN().fit(rows).decision_scores_,
            ADEngine(random_state=seed).investigate(rows).consensus["scores"],
        )
    return {name: each.tolist() for name, each in zip(BASELINES, scores, strict=True)}


def baseline_scores(data: Path, table: Table, case: Case) -> Result:
    """Cache by content, which cannot go stale and keeps sealed names out of the log."""
    rows = encode(Typed.of(table.read(case.path), table.ids, table.dates))
    key = f"{hashlib.sha256(rows.tobytes()).hexdigest()[:16]}-{case.seed}"
    return Harness(data, data / "baselines", []).cached(key, lambda: _run(rows, case.seed))
