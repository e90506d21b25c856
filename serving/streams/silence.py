"""When a stream that sends no readings counts as silent."""

import numpy as np

from uoms.analyses.events.time_axis import SECOND, parse_length
from uoms.serving.streams.layout import Layout, as_times
from uoms.serving.streams.options import NEVER, AlarmOptions
from uoms.serving.streams.state import Arrivals, Episode, StreamState
from uoms.table_io.timeline.clock import closed_ticks
from uoms.table_io.timeline.durations import DAY, HOUR, MINUTE, in_seconds
from uoms.table_io.timeline.steps import to_ticks

_STEPS, _SHORTEST, _WITHOUT_A_STEP = 10, MINUTE, HOUR
_WAITS, _TIMES_THE_WAIT = 2, 3
_LOOKED_AHEAD = np.append(np.arange(0, DAY, MINUTE), np.arange(DAY, 62 * DAY, HOUR / 2))


def describe_arrival(layout: Layout, tick: float, now: float, waits: list[float]) -> Arrivals:
    """Describe the arrival of readings up to `tick`."""
    timeline, step, usual = layout.timeline, None, float(_WITHOUT_A_STEP)
    closed = {}
    if timeline is not None and layout.axis == "dates":
        step = in_seconds(timeline.step)
        usual = max(_SHORTEST, step * (_STEPS if timeline.even else timeline.max_gap + 1))
        if timeline.closed:
            times = as_times(tick + _LOOKED_AHEAD * SECOND, "dates")
            is_closed = np.append(closed_ticks(to_ticks(times, timeline.step), timeline), False)
            first = int(is_closed.argmax())
            stop = min(first + int(is_closed[first:].argmin()), len(times) - 1)
            closed = {"closed_from": _LOOKED_AHEAD[first], "closed_until": _LOOKED_AHEAD[stop]}
    return Arrivals(last=now, tick=tick, waits=waits, step=step, usual_silence=usual, **closed)


def note_arrival(
    state: StreamState, layout: Layout, first: float, last: float, now: float
) -> list[Episode]:
    """Record readings from tick `first` to `last`. Return the silence that they end, if any."""
    before = state.arrivals
    waits = [*before.waits, now - before.last][-_WAITS:] if before else []
    state.arrivals = describe_arrival(layout, last, now, waits)
    for episode in (ended := state.close("silent", first)):
        episode.end = first
    return ended


def allowed_silence(arrivals: Arrivals, options: AlarmOptions) -> float | None:
    """Give the seconds that the next reading may take. Closed dates raise no alarm."""
    if options.silent_after == NEVER:
        return None
    if options.silent_after is None:
        # A gateway that sends once an hour is not silent in between; but one outage is no habit.
        habit = min(arrivals.waits) if len(arrivals.waits) == _WAITS else 0
        seconds = max(arrivals.usual_silence, _TIMES_THE_WAIT * habit)
    else:
        length = parse_length(options.silent_after)
        seconds = in_seconds(length) * (1 if length.unit else arrivals.step or 1)
    return seconds + arrivals.closed_until * (arrivals.closed_from <= seconds)


def silent_at(state: StreamState, options: AlarmOptions, muted_until: float | None) -> float | None:
    """Give the Unix time at which the stream will be silent, unless it is so or never will be."""
    if (arrivals := state.arrivals) is None or "silent" in state.episodes:
        return None
    seconds = allowed_silence(arrivals, options)
    return None if seconds is None else max(arrivals.last, muted_until or 0) + seconds


def open_silence(state: StreamState) -> Episode:
    assert state.arrivals is not None
    tick = state.arrivals.tick
    state.episodes["silent"] = episode = Episode(kind="silent", start=tick, end=tick)
    state.open(episode, tick)
    return episode
