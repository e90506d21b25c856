"""The bodies of an event evaluation, for the OpenAPI document."""

from pydantic import BaseModel, Field

from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import Moment
from uoms.app.requests.bodies import Body


class Stop(BaseModel):
    start: Moment
    end: Moment | None = None


class EventRequest(EventOptions):
    events: list[Moment | tuple[Moment, Moment] | Stop] = Field(
        description="When each failure began, and perhaps ended."
    )
    times: list[Moment] | None = Field(default=None, description="Dates or numbers, in any order.")
    scores: list[float | None] | dict[str, list[float | None]] | None = Field(
        default=None, description="One for each time; for several detectors, a list by name."
    )
    selection_id: str | None = Field(default=None, description="In place of times and scores.")
    revision: int | None = Field(default=None, description="By default the latest.")


class SelectionReference(Body):
    selection_id: str = Field(pattern=r"^\w{1,100}$")
    revision: int | None = Field(default=None, ge=1, lt=2**31)
