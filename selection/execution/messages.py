"""What passes between a child process and its parent, as lines of JSON."""

import base64
import pickle
from typing import Any, Literal, Self

from pydantic import BaseModel, TypeAdapter

from selection.workspace import StepKind


class Step(BaseModel):
    """One piece of work: it names its data and holds none."""

    kind: StepKind
    unit: str = ""


class Order(BaseModel):
    workspace: str
    step: Step


class Parcel(BaseModel):
    """A call, or its outcome. Pickle is safe here: it never leaves a parent's pipe to its child."""

    pickled: str

    @classmethod
    def of(cls, value: object) -> Self:
        return cls(pickled=base64.b64encode(pickle.dumps(value)).decode())

    def open(self) -> Any:
        return pickle.loads(base64.b64decode(self.pickled))


INSTRUCTION: TypeAdapter[Order | Parcel] = TypeAdapter(Order | Parcel)


class Report(BaseModel):
    """`attempt` names the work now under way, if any; the other events end the step or call."""

    event: Literal["attempt", "done", "refused", "failed"]
    text: str | None = None
    errno: int | None = None
    traceback: str | None = None
    outcome: Parcel | None = None
