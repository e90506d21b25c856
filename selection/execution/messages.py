"""What passes between a child process and its parent, as lines of JSON."""

from typing import Literal

from pydantic import BaseModel


class Step(BaseModel):
    """One piece of work: it names its data and holds none, so any queue can carry it."""

    kind: Literal["prepare", "calibrate", "fit", "conclude"]
    unit: str = ""


class Order(BaseModel):
    workspace: str
    step: Step


class Report(BaseModel):
    """`attempt` names the work now under way, if any; the other events end the step."""

    event: Literal["attempt", "done", "refused", "failed"]
    text: str | None = None
