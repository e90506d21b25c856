"""What a model is to be made of."""

from pydantic import BaseModel

from uoms.detectors.model.manifest import Member
from uoms.selection.workspace.ranking import Contamination


class Recipe(BaseModel):
    members: list[Member]
    contamination: Contamination
    """The threshold flags this share of all the uploaded rows, unless there is a fence."""
    fence: float | None = None
    """The threshold itself. The sample of a series cannot tell what share of it lies above."""
