"""The flagged rows of a finished selection, worst first."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from detectors.drivers import Driver, find_drivers
from detectors.model_file import unpack
from selection.workspace import Workspace


class Anomaly(BaseModel):
    row: int
    score: float
    drivers: list[Driver]
    values: dict[str, Any]


def anomaly_inputs(workspace: Workspace) -> list[Path]:
    files = (workspace.request, workspace.table, workspace.scores, workspace.ranking)
    return [workspace.model, *(file.path for file in files)]


def list_anomalies(workspace: Workspace, start: int, count: int) -> list[Anomaly]:
    scores = workspace.scores.read()
    worst = scores[scores["is_anomaly"]].sort_values("score", ascending=False, kind="stable")
    page = worst.iloc[start : start + count]
    if page.empty:
        return []
    frame = workspace.table.read().iloc[page["row"]]
    for column in workspace.request.read().profile.columns:
        if column.name in frame and column.type == "boolean":
            frame[column.name] = frame[column.name].astype("boolean")
    drivers = find_drivers(unpack(workspace.model.read_bytes()), frame)
    values = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return [
        Anomaly(row=row, score=score, drivers=found, values=cells)
        for row, score, found, cells in zip(
            page["row"], page["score"], drivers, values, strict=True
        )
    ]
