"""All that a stream remembers beside its rows. It is stored as JSON, so its fields are a format."""

from typing import Literal

from pydantic import BaseModel, Field

from uoms.analyses.events.time_axis import Moment, TimeAxis
from uoms.detectors.base.reason import Reason
from uoms.detectors.model.drivers import Driver
from uoms.detectors.model.manifest import Axis

IncidentKind = Literal["anomaly", "stuck", "silent"]
StreamStatus = Literal["warming_up", "normal", "alarm", "silent"]


class Episode(BaseModel):
    """Rows that belong together. They are an incident once they have a `number`."""

    kind: IncidentKind
    number: int | None = None
    start: float
    end: float
    """The tick of its latest row so far."""
    peak: float | None = None
    score: float | None = None
    drivers: list[Driver] = []
    reasons: list[Reason] = []
    first_line: int = 0
    peak_line: int = 0
    last_line: int = 0
    """These count the stream's scored lines."""
    opened: float | None = None
    closed: float | None = None
    """The ticks at which the stream's status changed."""


class IncidentSummary(BaseModel):
    """An incident as users see it."""

    kind: IncidentKind
    status: Literal["open", "closed"]
    start_time: Moment = Field(description="Of its first flagged row; if silent, the last row.")
    end_time: Moment | None = Field(description="Of its last flagged row; null while it is open.")
    peak_time: Moment | None
    score: float | None = Field(description="At the peak.")
    drivers: list[Driver] = Field(description="The sensors that drove the peak, or are broken.")
    reasons: list[Reason]

    @classmethod
    def of(cls, episode: Episode, axis: Axis | None) -> "IncidentSummary":
        moment, is_open = TimeAxis(axis == "dates").moment, episode.closed is None
        return cls(
            kind=episode.kind,
            status="open" if is_open else "closed",
            start_time=moment(episode.start),
            end_time=None if is_open else moment(episode.end),
            peak_time=None if episode.peak is None else moment(episode.peak),
            score=episode.score,
            drivers=episode.drivers,
            reasons=episode.reasons,
        )


class Arrivals(BaseModel):
    """When readings came, in Unix seconds, and what the model says of a wait for the next."""

    last: float
    tick: float
    """The time that the latest reading states."""
    waits: list[float]
    """The last few waits between requests."""
    step: float | None
    usual_silence: float
    closed_from: float = 0
    closed_until: float = 0
    """The next closed period, in seconds after the latest reading."""


class StreamState(BaseModel):
    axis: Axis | None = None
    rows: int = 0
    """How many rows it has taken."""
    scored_lines: int = 0
    pending: int = 0
    """Lines that wait for later rows."""
    newest: float | None = None
    final_through: float | None = None
    """The tick of the latest line that has been answered."""
    final_ties: int = 0
    """How many of the answered lines have that tick."""
    normal_since: float | None = None
    """When a change began that is now normal. No score reads the rows before it."""
    latest_score: float | None = None
    """None during a warm-up."""
    offsets: list[tuple[float, float]] = []
    broken: dict[str, int] = {}
    """The scored line at which each sensor was last broken, while a score can still read it."""
    incidents: int = 0
    episodes: dict[IncidentKind, Episode] = {}
    """At most one of each kind is under way."""
    arrivals: Arrivals | None = None

    @property
    def open_incidents(self) -> list[Episode]:
        return [each for each in self.episodes.values() if each.number is not None]

    @property
    def status(self) -> StreamStatus:
        if "silent" in self.episodes:
            return "silent"
        if self.open_incidents:
            return "alarm"
        return "warming_up" if self.latest_score is None else "normal"

    def open(self, episode: Episode, tick: float) -> None:
        self.incidents += 1
        episode.number, episode.opened = self.incidents, tick

    def close(self, kind: IncidentKind, tick: float | None = None) -> list[Episode]:
        """End what is under way, by default at the newest row. Return it if it is an incident."""
        if (episode := self.episodes.pop(kind, None)) is None or episode.number is None:
            return []
        episode.closed = self.newest if tick is None else tick
        return [episode]
