"""Makes a stream's kept rows into the training data of a model for which a change is normal."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.analyses.events.time_axis import SECOND, as_ticks
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats
from uoms.serving.streams.batches import Batch, rows_of
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.recent import parse_moment
from uoms.serving.streams.rows import StreamRows
from uoms.serving.streams.state import Episode, StreamState
from uoms.serving.verdicts import SpanVerdict, within
from uoms.table_io.base.size_limits import LOCAL_LIMITS

LEAST_LINES, LEAST_SINCE = 100, 30
_USUAL = (0.05, 0.95)


class Training(NamedTuple):
    parquet: bytes
    verdicts: list[SpanVerdict]
    """The spans of it that must not be flagged."""
    since: float | None


def prepare_training(
    layout: Layout,
    state: StreamState,
    batches: Sequence[Batch],
    incidents: Sequence[tuple[Episode, bool | None]],
    given_since: object = None,
) -> Training:
    """`incidents` come with their verdicts. The change began with the open one, unless it is given.

    Muted rows are left out. So are those of earlier incidents, but for false alarms.
    """
    rows = rows_of(batches, layout)
    muted = np.repeat([each.muted for each in batches], [len(each.rows) for each in batches])
    since = _start_of_change(layout, state, given_since)
    normal, unwanted = [], []
    for each, is_anomaly in incidents:
        changed = since is not None and each.end >= since
        accepted = changed and each.kind == "anomaly" and not (is_anomaly and each.closed)
        if is_anomaly is False and each.kind == "anomaly":
            normal.append(SpanVerdict(each.start, each.end, is_anomaly=False))
        elif is_anomaly is not False and each.kind != "silent" and not accepted:
            unwanted.append(SpanVerdict(each.start, each.end + layout.step / 2, is_anomaly=True))
    # The rows after a change are wanted even if the stream was muted to quieten it.
    after = rows.ticks >= (np.inf if since is None else since)
    usable = layout.has_reading(rows) & ~within(rows.ticks, unwanted) & ((muted == 0) | after)
    keys = layout.keys(rows.ticks)
    _require_lines(keys[usable], LEAST_LINES, "that can be learned from")
    if since is not None:
        _require_lines(keys[usable & after], LEAST_SINCE, "since the change")
        normal.append(SpanVerdict(since + LEAST_SINCE * layout.step / 2, np.inf, is_anomaly=False))
    changes = sorted({each for each in (state.normal_since, since) if each is not None})
    for change, following in zip(changes, [*changes[1:], np.inf], strict=False):
        old = rows.ticks < change
        # An incident opens a little before or after its change.
        usable &= ~np.isin(keys, np.unique(keys[old])[-LEAST_SINCE:])
        rows = _at_new_level(rows, layout, state, old, usable & (rows.ticks < following))
    frame = layout.frame(rows)
    if layout.axis == "rows":
        normal = _renumbered(normal, rows.ticks[usable])
    frame = frame[usable].reset_index(drop=True)
    if state.offsets:
        frame[layout.time_column] = _with_offsets(frame[layout.time_column], state)
    return Training(frame.to_parquet(), normal, since)


def take_new_model(state: StreamState, since: float | None) -> list[Episode]:
    """Note that the refitted model has taken over. Return the incident that this closes."""
    if since is None:
        return []
    state.normal_since = since
    return state.close("anomaly")


def _start_of_change(layout: Layout, state: StreamState, given: object) -> float | None:
    if given is not None:
        return parse_moment(given, layout, state, "since")
    current = state.episodes.get("anomaly")
    return current.start if current and current.number else None


def _require_lines(keys: Floats, least: int, which: str) -> None:
    if (count := len(np.unique(keys))) < least:
        raise InputError(
            f"The stream has kept {count:,} steps {which}, and a refit needs {least}. Feed it for "
            "longer, and mute it meanwhile."
        )


def _at_new_level(
    rows: StreamRows, layout: Layout, state: StreamState, old: Flags, compared: Flags
) -> StreamRows:
    """Shift the `old` readings of each sensor that has left its usual range to its new level.

    A few hours at the new level show neither the days nor the weeks, which the old rows do.
    """
    if not (compared & old).any() or not (compared & ~old).any():
        return rows
    lines, ticks = layout.lines(rows.take(compared), LOCAL_LIMITS)
    is_new = layout.keys(ticks) >= layout.keys(rows.ticks[~old]).min()
    log, numbers = layout.prepare(lines, state.offsets).log, rows.numbers.copy()
    preprocessing, grid = layout.model.manifest.preprocessing, layout.grid
    baselines = {each.sensor: each for each in preprocessing.baselines}
    for column in preprocessing.numbers:
        values, baseline = lines[column.name].to_numpy(), baselines.get(column.name)
        if log and baseline:
            values = values - log.by_line(log.decompose(baseline).expected)
        before, since = (values[part & ~np.isnan(values)] for part in (~is_new, is_new))
        if column.boolean or (baseline and baseline.counter) or not (len(before) and len(since)):
            continue
        low, high = np.quantile(before, _USUAL)
        if not low <= (level := np.median(since)) <= high:
            name, cells = column.name, old
            if grid and grid.sensor_column:
                name, cells = str(grid.value_column), old & (layout.sensors_of(rows) == name)
            numbers[cells, rows.names.index(name)] += level - np.median(before)
    return replace(rows, numbers=numbers)


def _renumbered(spans: list[SpanVerdict], numbers: Floats) -> list[SpanVerdict]:
    """With no time column, a span counts the rows that are left."""
    return [
        each._replace(
            start=float(np.searchsorted(numbers, each.start)),
            end=float(np.searchsorted(numbers, each.end, "right") - 1),
        )
        for each in spans
    ]


def _with_offsets(times: pd.Series, state: StreamState) -> list[str]:
    """Write the times as they came, since the model's cycles follow the local clock."""
    since, offsets = np.transpose(state.offsets)
    own = offsets[np.searchsorted(since[1:], as_ticks(times.to_numpy()) / SECOND, "right")]
    zones = {offset: timezone(timedelta(seconds=offset)) for offset in set(offsets)}
    pairs = zip(times.dt.tz_localize(UTC), own, strict=True)
    return [time.astimezone(zones[offset]).isoformat() for time, offset in pairs]
