"""A past log through a model and its alarm settings: which incidents, how often and how early."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, Field

from uoms.analyses.events.inputs.event_reader import EventReader, EventTimes
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import SECOND, Moment, TimeAxis, parse_length
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats
from uoms.detectors.model.fitted import FittedModel
from uoms.serving.streams.feeding import Fed, Feeder
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.options import AlarmOptions, ReplayOptions
from uoms.serving.streams.reading import read_rows
from uoms.serving.streams.silence import allowed_silence, describe_arrival
from uoms.serving.streams.state import Episode, IncidentKind, IncidentSummary, StreamState
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.timeline.durations import HOUR, WEEK

_NEAR_STEPS, _WINDOW = 30, 6 * HOUR * SECOND


class ReplayedIncident(IncidentSummary):
    id: int
    alert_time: Moment = Field(description="When it would have opened, with any look_ahead.")
    explained: bool | None = Field(description="Whether a known failure accounts for it.")


class ReplayedEvent(BaseModel):
    start_time: Moment
    end_time: Moment | None
    incident: int | None = Field(description="The id of the first incident that warned of it.")
    lead: float | None = Field(
        description="How long before its start that opened: in seconds, or the time axis' own "
        "numbers. Below 0, it was late."
    )


class ReplayResult(BaseModel):
    rows: int
    weeks: float | None = Field(description="The log's length. Null, as each rate, with no dates.")
    counts: dict[IncidentKind, int]
    incidents_per_week: float | None
    time_in_alarm: float = Field(description="The share of the scored lines.")
    events_found: int | None = Field(default=None, description="Null, as the next, with no events.")
    false_incidents: int | None = Field(default=None, description="A silence is never false.")
    false_incidents_per_week: float | None = None
    median_lead: float | None = None
    incidents: list[ReplayedIncident]
    events: list[ReplayedEvent] = []
    warnings: list[str]


def feed_whole(
    layout: Layout,
    source: object,
    options: AlarmOptions,
    reading: ReadOptions | None = None,
    limits: SizeLimits = LOCAL_LIMITS,
) -> Fed:
    """Feed a new stream a whole log, which gives what feeding it row by row would."""
    feeder = Feeder(
        layout, options, StreamState(), layout.no_rows(), lambda *_: (), math.inf, limits=limits
    )
    return feeder.feed(read_rows(source, layout, reading, limits), ended=True)


def in_alarm(ticks: Floats, incidents: Sequence[Episode]) -> Flags:
    """Mark the ticks at which the stream's status was `alarm`."""
    marked = np.zeros(len(ticks), np.bool_)
    for each in incidents:
        ends = [each.opened or 0, math.inf if each.closed is None else each.closed]
        marked[slice(*np.searchsorted(ticks, ends))] |= each.kind != "silent"
    return marked


def replay(
    model: FittedModel,
    source: object,
    events: object,
    options: ReplayOptions,
    reading: ReadOptions | None = None,
    limits: SizeLimits = LOCAL_LIMITS,
) -> ReplayResult:
    layout = Layout(model)
    fed = feed_whole(layout, source, options.alarms, reading, limits)
    ticks, scored = fed.lines.ticks, ~np.isnan(fed.lines.scores)
    if fed.batch is None or not scored.any():
        why = " ".join(fed.answer.warnings) or "Give a log that is longer than the model's warm-up."
        raise InputError(f"None of the log's rows got a score. {why}")
    readings = np.unique(fed.batch.rows.ticks[layout.has_reading(layout.select(fed.batch.rows))])
    alerts = _with_alert_times(fed, layout) + list(_silences(readings, layout, options))
    alerts.sort(key=lambda pair: pair[0])
    axis = TimeAxis(layout.axis == "dates")
    weeks = (ticks[-1] - ticks[0] + layout.step) / SECOND / WEEK if axis.dated else None
    result = ReplayResult(
        rows=fed.state.rows,
        weeks=weeks,
        counts=Counter(each.kind for _, each in alerts),
        incidents_per_week=len(alerts) / weeks if weeks else None,
        time_in_alarm=in_alarm(ticks[scored], fed.incidents).mean(),
        incidents=[
            ReplayedIncident(
                **dict(IncidentSummary.of(each, layout.axis)),
                id=number,
                alert_time=axis.moment(tick),
                explained=None,
            )
            for number, (tick, each) in enumerate(alerts, 1)
        ],
        warnings=fed.answer.warnings,
    )
    if events is not None:
        named = options.model_dump(exclude={*AlarmOptions.model_fields, "window"})
        period, timeline = (ticks[0], ticks[-1]), layout.timeline
        clock = replace(axis, zoned=bool(timeline and (timeline.offsets or timeline.timezone)))
        reader = EventReader(clock, period, EventOptions(**named), limits, model.manifest.group)
        known = reader.read(events)
        _judge(result, alerts, known, layout, options, period)
    return result


def _with_alert_times(fed: Fed, layout: Layout) -> list[tuple[float, Episode]]:
    ticks = fed.lines.ticks
    lines = np.searchsorted(ticks, [each.opened or 0 for each in fed.incidents])
    alerts = ticks.take(lines + layout.look_ahead, mode="clip").tolist()
    return list(zip(alerts, fed.incidents, strict=True))


def _silences(
    ticks: Floats, layout: Layout, options: AlarmOptions
) -> Iterator[tuple[float, Episode]]:
    """Take each row to have arrived at the time that it states."""
    if layout.axis != "dates":
        return
    open_all_year = describe_arrival(layout, ticks[0], 0, []).model_copy(update={"closed_until": 0})
    waits = np.diff(ticks) / SECOND
    for place in np.flatnonzero(waits > (allowed_silence(open_all_year, options) or np.inf)):
        start, end = ticks[place : place + 2].tolist()
        arrival = describe_arrival(layout, start, 0, waits[max(0, place - 2) : place].tolist())
        if waits[place] > (allowed := allowed_silence(arrival, options) or np.inf):
            opened = start + allowed * SECOND
            yield opened, Episode(kind="silent", start=start, end=end, opened=opened, closed=end)


def _judge(
    result: ReplayResult,
    alerts: list[tuple[float, Episode]],
    known: EventTimes,
    layout: Layout,
    options: ReplayOptions,
    period: tuple[float, float],
) -> None:
    """An incident warns of a failure if it has flags from `window` before it to just after it."""
    axis, near = TimeAxis(layout.axis == "dates"), _NEAR_STEPS * layout.step
    window = max(near, _WINDOW * axis.dated)
    if options.window is not None:
        if (length := parse_length(options.window)).unit and not axis.dated:
            raise InputError("The model's rows have no dates, so give window in rows.")
        window = axis.ticks_in(length) if length.unit else length.size * layout.step
    alarms = np.array([each.kind != "silent" for _, each in alerts], np.bool_)
    starts, ends = np.reshape([(each.start, each.end) for _, each in alerts], (-1, 2)).T
    explained, last = np.zeros(len(alerts), np.bool_), np.fmax(known.starts, known.ends)
    inside = (last >= period[0]) & (known.starts - window <= period[1])
    for start, end in zip(known.starts[inside], known.ends[inside], strict=True):
        warned = alarms & (ends >= start - window) & (starts <= np.fmax(start, end) + near)
        explained |= warned
        first = int(warned.argmax()) if warned.any() else None
        result.events.append(
            ReplayedEvent(
                start_time=axis.moment(start),
                end_time=None if np.isnan(end) else axis.moment(end),
                incident=None if first is None else first + 1,
                lead=None if first is None else axis.to_units(start - alerts[first][0]),
            )
        )
    for place in np.flatnonzero(alarms):
        result.incidents[place].explained = bool(explained[place])
    leads = [each.lead for each in result.events if each.lead is not None]
    result.events_found, result.false_incidents = len(leads), int((alarms & ~explained).sum())
    result.median_lead = float(np.median(leads)) if leads else None
    result.false_incidents_per_week = result.weeks and result.false_incidents / result.weeks
    result.warnings += known.notes
    if outside := int((~inside).sum()):
        result.warnings.append(f"{outside:,} of the events lie outside the log, and are left out.")
