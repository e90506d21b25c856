"""Reads a stream's latest lines back from its kept batches."""

from collections.abc import Callable, Iterable

import numpy as np

from uoms.analyses.events.inputs.event_reader import EventReader
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import TimeAxis
from uoms.detectors.arrays import Floats
from uoms.serving.streams.batches import Batch, FinalLines, rows_of
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.state import StreamState
from uoms.table_io.base.size_limits import LOCAL_LIMITS


def parse_moment(given: object, layout: Layout, state: StreamState, option: str) -> float:
    """Read a time that lies near the stream's newest row."""
    near = state.newest or 0
    reader = EventReader(
        TimeAxis(layout.axis == "dates"), (near, near), EventOptions(), LOCAL_LIMITS
    )
    return reader.moment(given, option)


def recent_lines(
    newest_first: Callable[[float | None], Iterable[Batch]],
    layout: Layout,
    count: int,
    until: float | None,
) -> tuple[FinalLines, Floats, dict[str, Floats]]:
    """Give the last `count` scores up to a tick; and the ticks and readings from their first on."""
    last = np.inf if until is None else until
    batches, found = list[Batch](), 0
    # A line's score is kept with the rows that made it final, and its readings with earlier ones.
    for batch in newest_first(None if until is None else until + layout.look_ahead * layout.step):
        batches.append(batch)
        if (found := found + int(np.sum(batch.lines.ticks <= last))) > count + layout.look_ahead:
            break
    lines = FinalLines.joined(each.lines for each in reversed(batches))
    lines = lines.take(np.flatnonzero(lines.ticks <= last)[-count:])
    frame, ticks = layout.lines(rows_of(batches[::-1], layout), LOCAL_LIMITS)
    first = lines.ticks[0] if len(lines.ticks) else -np.inf
    shown = (ticks >= first) & (ticks <= last)
    sensors = layout.model.manifest.preprocessing.numbers
    return lines, ticks[shown], {each.name: frame[each.name].to_numpy()[shown] for each in sensors}
