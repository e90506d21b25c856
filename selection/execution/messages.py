"""The messages between a child process and its parent, which are sent as lines of JSON."""

import base64
import pickle
from typing import Any, Literal, Self

from pydantic import BaseModel, TypeAdapter

from uoms.selection.workspace.step import Step


class RunStep(BaseModel):
    workspace: str
    step: Step


class Preload(BaseModel):
    """Asks a child to import modules, one at a time, once it has been idle for `after_seconds`."""

    modules: list[str]
    after_seconds: float = 0


class SerializedCall(BaseModel):
    """Holds a call or its outcome. Pickle is safe here: it never leaves the pipe to a child."""

    pickled: str

    @classmethod
    def of(cls, value: object) -> Self:
        return cls(pickled=base64.b64encode(pickle.dumps(value)).decode())

    def load(self) -> Any:
        return pickle.loads(base64.b64decode(self.pickled))


Instruction = RunStep | Preload | SerializedCall
INSTRUCTION: TypeAdapter[Instruction] = TypeAdapter(Instruction)


class Reply(BaseModel):
    """A child's answer. `attempt` names the work under way; other events end the step or call."""

    event: Literal["attempt", "done", "interrupted", "refused", "failed"]
    text: str | None = None
    errno: int | None = None
    traceback: str | None = None
    outcome: SerializedCall | None = None


READY = "uoms is ready"
"""The line that a child writes once it has started."""
