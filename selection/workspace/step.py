"""Describes one step of a selection, as it is handed to a process."""

from typing import Literal

from pydantic import BaseModel

OUT_OF_MEMORY = "ran out of memory"

StepKind = Literal["prepare", "calibrate", "fit", "narrow", "conclude", "score", "answer"]
"""The last two are a service's: `answer` is the work of a job, and has no workspace."""


class Step(BaseModel):
    """A step names its data and holds none."""

    kind: StepKind
    name: str = ""
    """The name of a `fit` step's unit, for the service's tables and logs."""
    candidates: list[str] = []
    neural: bool = False
    """Whether it trains a network with torch, or would on a GPU."""
    threads: int = 1
    deadline: float | None = None
    """When the selection's budget ends, by `time.time` on this machine."""
    revision_folder: str | None = None
    """The revision whose recommended model a `score` step uses."""
