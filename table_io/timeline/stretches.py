"""Puts lines in time order, and cuts them at long gaps and idle stretches."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from uoms.table_io.base.arrays import Flags, Floats, Indices
from uoms.table_io.base.frames import missing_of
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.clock import closed_ticks
from uoms.table_io.timeline.steps import bridge, to_ticks


@dataclass(frozen=True)
class OrderedLines:
    """One entry for each line that has a time, in time order; equal times keep the file's."""

    lines: Indices
    """−1 for a step that an even series lacks, which is put in to be filled."""
    ticks: Floats
    has_clock: bool
    """False if there is no time column, and `ticks` only count the lines."""
    missing: Flags
    """There is a column for each sensor."""
    kept: Flags
    """A line is kept unless it is in an idle stretch."""
    starts: Flags
    """The first kept line of each stretch."""
    scored: Flags
    closed: Flags
    """Such a line counts as one with no reading."""


def nearest_before(marked: Flags) -> Indices:
    """The position of the last marked entry at or before each, or −1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def nearest_after(marked: Flags) -> Indices:
    """The position of the first marked entry at or after each, or the length."""
    return len(marked) - 1 - nearest_before(marked[::-1])[::-1]


def gap_length(ticks: Floats, before: Indices, after: Indices) -> Floats:
    """The length of the gap between two positions: in steps, or in lines if that is more."""
    inside = (before >= 0) & (after < len(ticks))
    steps = np.rint(ticks.take(after, mode="clip") - ticks.take(before, mode="clip"))
    return np.where(inside, np.maximum(steps, after - before) - 1, np.inf)


def order_lines(lines: pd.DataFrame, timeline: Timeline) -> OrderedLines:
    """Order the lines and find idle stretches: long runs that lack half the sensors or more."""
    times = lines[timeline.time_column].to_numpy() if timeline.time_column in lines else np.empty(0)
    has_clock = not pd.isna(times).all()
    ticks = to_ticks(times, timeline.step) if has_clock else np.arange(len(lines), dtype=np.float64)
    order = np.argsort(ticks, kind="stable")[: np.isfinite(ticks).sum()]
    ticks = ticks[order]
    if has_clock and len(order) and timeline.even and timeline.grid is None:
        order, ticks = _with_absent_steps(order, ticks, timeline)
    absent = np.ones((1, len(timeline.sensors)), dtype=np.bool_)
    missing = np.vstack([missing_of(lines, timeline.sensors), absent])[order]
    closed = closed_ticks(ticks, timeline) if has_clock else np.zeros(len(order), np.bool_)
    missing[closed] = True
    silent = missing[:, [name not in timeline.slow for name in timeline.sensors]]
    active = 2 * silent.sum(axis=1) < silent.shape[1]
    before = nearest_before(active)
    kept = gap_length(ticks, before, nearest_after(active)) <= timeline.max_gap
    previous = np.append(-1, before)[:-1]
    starts = active & (gap_length(ticks, previous, np.arange(len(ticks))) > timeline.max_gap)
    if timeline.fill != "linear":
        kept &= _bridged_in_each(silent, ticks, timeline.max_gap)
        starts = kept & (starts | ~np.append(False, kept)[:-1])
    # Without looking ahead, a short silence cannot be told from the start of a long one.
    scored = active if timeline.causal else kept & (order >= 0) & ~closed
    return OrderedLines(order, ticks, has_clock, missing, kept, starts, scored, closed)


def _bridged_in_each(missing: Flags, ticks: Floats, max_gap: int) -> Flags:
    """The lines at which no sensor is in a long gap, or in one at either end."""
    bridged = np.ones(len(ticks), dtype=np.bool_)
    for known in ~missing[:, missing.any(axis=0)].T:
        bridged &= gap_length(ticks, nearest_before(known), nearest_after(known)) <= max_gap
    return bridged


def _with_absent_steps(order: Indices, ticks: Floats, timeline: Timeline) -> tuple[Indices, Floats]:
    """Insert a short gap's steps, or the rows on its two sides would meet in a window as a jump."""
    distances, width = np.rint(np.diff(ticks, append=ticks[-1])), len(timeline.sensors)
    counts = bridge(distances, timeline.max_gap, timeline.step, width, len(ticks) * width)
    since = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.where(since, -1, np.repeat(order, counts)), np.repeat(ticks, counts) + since
