"""What passes between a child process and its parent, as lines of JSON."""

import base64
import pickle
from typing import Any, Literal, Self

from pydantic import BaseModel, TypeAdapter

from uoms.selection.workspace.step import Step


class RunStep(BaseModel):
    workspace: str
    step: Step


class Preload(BaseModel):
    """Modules to import, one at a time, once no instruction has come for `after_seconds`."""

    modules: list[str]
    after_seconds: float = 0


INTERRUPT = "interrupt"
"""A line that asks for the running step to end."""


class SerializedCall(BaseModel):
    """A call, or its outcome. Pickle is safe here: it never leaves a parent's pipe to its child."""

    pickled: str

    @classmethod
    def of(cls, value: object) -> Self:
        return cls(pickled=base64.b64encode(pickle.dumps(value)).decode())

    def open(self) -> Any:
        return pickle.loads(base64.b64decode(self.pickled))


Instruction = RunStep | Preload | SerializedCall
INSTRUCTION: TypeAdapter[Instruction] = TypeAdapter(Instruction)


class Report(BaseModel):
    """`attempt` names the work now under way, if any; the other events end the step or call."""

    event: Literal["attempt", "done", "interrupted", "refused", "failed"]
    text: str | None = None
    errno: int | None = None
    traceback: str | None = None
    outcome: SerializedCall | None = None
