"""A frame of scores as users receive it."""

import io
from typing import Any

import pandas as pd


def _iso(times: pd.Series) -> pd.Series:
    if times.dtype.kind != "M":
        return times
    whole_seconds = (times.dt.microsecond.fillna(0) == 0).all()
    return times.dt.strftime("%Y-%m-%dT%H:%M:%S" + ("" if whole_seconds else ".%f"))


def to_csv(scores: pd.DataFrame) -> bytes:
    """Scores keep every digit. The file holds numbers and times only, never a user's text."""
    written = scores.astype({"is_anomaly": int}).apply(_iso) if len(scores) else scores
    text: str = written.to_csv(index=False, lineterminator="\n")
    return text.encode()


def to_parquet(scores: pd.DataFrame) -> bytes:
    scores.to_parquet(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


def to_lists(scores: pd.DataFrame) -> dict[str, list[Any]]:
    names = {"score": "scores", "is_anomaly": "is_anomaly", "timestamp": "timestamps"}
    return {
        name: _iso(scores[column]).astype(object).where(scores[column].notna(), None).tolist()
        for column, name in names.items()
        if column in scores
    }
