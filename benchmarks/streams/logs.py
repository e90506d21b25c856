"""Real logs that never end, as JSON requests."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from benchmarks.choosing.cases import CaseData
from benchmarks.choosing.fitting import fitted
from uoms.selection.steps.conclude import conclude
from uoms.selection.workspace.failure_guard import FailureGuard

_START = np.datetime64("2024-01-01T00:00:00")


@dataclass(frozen=True)
class EndlessLog:
    """Its readings run forwards and backwards in turn, with no jump, at one a minute."""

    readings: pd.DataFrame

    @classmethod
    def of(cls, file: Path, rows: int) -> Self:
        return cls(pd.read_parquet(file).drop(columns="label").select_dtypes("number")[:rows])

    def frame(self, start: int, count: int) -> pd.DataFrame:
        steps, length = np.arange(start, start + count), len(self.readings) - 1
        rows = self.readings.iloc[length - np.abs(steps % (2 * length) - length)]
        times = np.datetime_as_string(_START + steps * np.timedelta64(1, "m"))
        return rows.reset_index(drop=True).assign(time=times)

    def request(self, start: int, count: int = 1) -> bytes:
        return json.dumps({"rows": self.frame(start, count).to_dict("records")}).encode()

    def one_by_one(self, start: int, count: int) -> list[bytes]:
        rows = self.frame(start, count).to_dict("records")
        return [json.dumps({"rows": [row]}).encode() for row in rows]

    def causal_model(self) -> bytes:
        return default_model(self.frame(0, len(self.readings)), causal=True)


def default_model(frame: pd.DataFrame, **options: object) -> bytes:
    with fitted(CaseData(frame, np.empty(0, np.bool_)), **options) as workspace:
        conclude(workspace, FailureGuard(workspace))
        return workspace.model.read_bytes()
