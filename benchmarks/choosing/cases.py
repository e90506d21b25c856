"""The benchmark sets, as the protocol presents them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from benchmarks.families import read_manifest
from uoms.detectors.arrays import Flags

MAX_ROWS = 6000
MIN_ANOMALIES = 24
SMALL_TABLE_ROWS = 1000


@dataclass(frozen=True)
class CaseData:
    """Only `frame` and `options` reach the product."""

    frame: pd.DataFrame
    labels: Flags
    options: dict[str, Any] = field(default_factory=dict)
    unseen: pd.DataFrame | None = None
    """A table's other half. A series is judged on its own rows after `train_rows`."""
    unseen_labels: Flags | None = None

    @property
    def first_judged(self) -> int:
        return int(self.options.get("train_rows") or 0)

    @property
    def truth(self) -> Flags:
        unseen = self.unseen_labels
        return self.labels[self.first_judged :] if unseen is None else unseen

    @classmethod
    def of_halves(cls, frame: pd.DataFrame, seed: int) -> "CaseData":
        first, second = halves(frame, seed)
        labels, truth = (half.pop("label").to_numpy() == 1 for half in (first, second))
        return cls(first, labels, {"seed": seed}, second, truth)

    @classmethod
    def of_series(cls, frame: pd.DataFrame, train_rows: int) -> "CaseData":
        options = {"kind": "series", "train_rows": train_rows or None}
        return cls(frame.drop(columns="label"), frame["label"].to_numpy() == 1, options)


@dataclass(frozen=True)
class Case:
    """One run on a set."""

    name: str
    kind: str
    family: str
    sealed: bool
    file: Path
    train_rows: int = 0
    seed: int = 0

    @property
    def key(self) -> str:
        return f"{self.name.replace('/', '-')}-{self.seed}"

    def read(self) -> pd.DataFrame:
        return pd.read_parquet(self.file)

    def upload(self) -> CaseData:
        if self.kind == "series":
            return CaseData.of_series(self.read(), self.train_rows)
        return CaseData.of_halves(self.read(), self.seed)


def halves(frame: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split into stratified halves a sample that keeps enough anomalies."""
    if len(frame) > MAX_ROWS:
        anomalies, normal = frame[frame["label"] == 1], frame[frame["label"] == 0]
        count = min(len(anomalies), max(MIN_ANOMALIES, round(MAX_ROWS * frame["label"].mean())))
        parts = (anomalies, count), (normal, MAX_ROWS - count)
        frame = pd.concat([part.sample(size, random_state=seed) for part, size in parts])
    first, second = train_test_split(
        frame, test_size=0.5, stratify=frame["label"], random_state=seed
    )
    return first, second


def list_cases(*folders: Path) -> Iterator[Case]:
    """A series' family is its source here, since a prior is judged on sources it has not seen."""
    for data in folders:
        for name, each in read_manifest(data).iterrows():
            series, file = each["kind"] == "series", data / each["file"]
            family = each["source" if series else "family"]
            name = f"{family}/{file.stem}" if series else name
            for seed in range(1 if series or each["rows"] >= SMALL_TABLE_ROWS else 3):
                sealed, train_rows = bool(each["sealed"]), int(each["train_rows"])
                yield Case(str(name), each["kind"], family, sealed, file, train_rows, seed)


def lowest_where_unscored(scores: Any) -> Any:
    return np.where(np.isnan(scores), np.nanmin(scores, axis=-1, keepdims=True), scores)
