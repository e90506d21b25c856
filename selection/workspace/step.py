"""A step of a selection, as it is handed to a process."""

from typing import Literal

from pydantic import BaseModel

OUT_OF_MEMORY = "ran out of memory"

StepKind = Literal["prepare", "calibrate", "fit", "narrow", "conclude", "score"]


class Step(BaseModel):
    """One piece of work: it names its data and holds none."""

    kind: StepKind
    candidates: list[str] = []
    neural: bool = False
    threads: int = 1
    deadline: float | None = None
    """When the selection's budget ends, by `time.time` on this machine."""
    revision_folder: str | None = None
    """For `score`: whose recommended model is meant."""
