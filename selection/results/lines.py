"""A series' sensors and scores as lines of few points, in which no peak is lost."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.core.digits import significant_digits
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.preprocessing.sensors import SensorLog
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.records import StoredRequest
from uoms.table_io.base.names import listing
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.stretches import order_lines

BUCKETS = 1200
_AROUND = 100
_GAP_STEPS = 20
_ZOOM_DIGITS = 6
"""Beyond those that tell a line's lowest value from its highest."""


class Line(BaseModel):
    name: str
    x: list[float | None] = Field(description="Null breaks the line.")
    y: list[float | None]


class SensorLine(Line):
    expected: Line | None = Field(default=None, description="By its baseline, if it has one.")
    rate: bool = Field(default=False, description="Whether both are of a counter's rise per step.")


class Lines(BaseModel):
    axis: Literal["date", "number", "row"] = Field(description="Dates are Unix milliseconds.")
    extent: tuple[float, float] = Field(description="The ends of the whole series.")
    score: Line
    sensors: list[SensorLine]
    bars: list[tuple[float, float]] = Field(description="The flagged stretches.")


def drawable(request: StoredRequest) -> list[str]:
    return [name for name, kind in request.features.items() if kind != "categorical"]


def draw_lines(
    workspace: Workspace,
    revision: RevisionFiles,
    sensors: Sequence[str],
    between: tuple[float, float] = (-np.inf, np.inf),
    in_full_around: Sequence[int] = (),
) -> Lines:
    """The rows near those of `in_full_around` are all kept, for a page that cannot ask again."""
    request, scores = workspace.request.read(), revision.scores.read()
    if request.timeline is None:
        raise InputError("This selection is of a table, which has no lines to draw.")
    if unknown := set(sensors) - set(known := drawable(request)):
        raise InputError(
            f'There is no sensor "{min(unknown):.80}" to draw. They are: {listing(known)}.'
        )
    axis, times = _time_axis(scores)
    order = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]
    times = times[order]
    extent = float(times[0]), float(times[-1])
    start, end = np.clip(sorted(between), *extent)
    # One more on each side, so that the lines run to the edges.
    shown = slice(
        max(np.searchsorted(times, start) - 1, 0), np.searchsorted(times, end, "right") + 1
    )
    order, times = order[shown], times[shown]
    edges = np.linspace(start, end, BUCKETS + 1)
    peaks = np.flatnonzero(np.isin(scores["row"].to_numpy()[order], in_full_around))
    near = (peaks[:, None] + np.arange(-_AROUND, _AROUND + 2)).clip(0, len(times) - 1)
    cuts, width = np.union1d(edges, times[near.ravel()]), (end - start) / BUCKETS

    def line(name: str, values: Floats) -> Line:
        return _line(name, times, values[order], cuts, width)

    drawn = [
        SensorLine(
            **dict(line(name, actual)),
            expected=None if usual is None else line(name, usual),
            rate=rate,
        )
        for name, actual, usual, rate in _sensors(workspace, request.timeline, sensors)
    ]
    return Lines(
        axis=axis,
        extent=extent,
        score=line("score", scores["score"].to_numpy()),
        sensors=drawn,
        bars=_bars(times, scores["is_anomaly"].to_numpy()[order], cuts),
    )


def _sensors(
    workspace: Workspace, timeline: Timeline, names: Sequence[str]
) -> Iterator[tuple[str, Floats, Floats | None, bool]]:
    """Give each name, what happened in each line, what was expected, and whether as a rate."""
    baselines = {b.sensor: b for b in workspace.preprocessing.read().baselines if b.sensor in names}
    needed = None if baselines else list(dict.fromkeys(names))
    lines = workspace.table.read(needed)
    log = SensorLog(lines, order_lines(lines, timeline), timeline) if baselines else None
    for name in names:
        if log and (baseline := baselines.get(name)):
            parts = log.decompose(baseline)
            actual = log.by_line(parts.actual) if baseline.counter else lines[name].to_numpy()
            yield name, actual, log.by_line(parts.expected), baseline.counter
        else:
            yield name, lines[name].to_numpy(np.float64, na_value=np.nan), None, False


def _time_axis(scores: pd.DataFrame) -> tuple[Literal["date", "number", "row"], Floats]:
    if (times := scores.get("timestamp")) is None:
        return "row", scores["row"].to_numpy(np.float64)
    if times.dtype.kind != "M":
        return "number", times.to_numpy(np.float64)
    return "date", (times.to_numpy("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "ms")


def extremes(values: Floats, firsts: Indices) -> Indices:
    """The places of the lowest and the highest value of each bucket, and of the two ends."""
    sizes, found = np.diff(firsts, append=len(values)), [np.array([0, len(values) - 1])]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, firsts), sizes))
        found.append(hits[np.searchsorted(hits, firsts)])
    return np.unique(np.concatenate(found))


def _line(name: str, times: Floats, values: Floats, cuts: Floats, width: float) -> Line:
    if not (known := np.isfinite(values)).all():
        times, values = times[known], values[known]
    if not len(values):
        return Line(name=name, x=[], y=[])
    firsts = np.unique(np.append(0, np.searchsorted(times, cuts)))
    kept = extremes(values, firsts[firsts < len(values)])
    usual = np.median(np.diff(times[:10_000])) if len(times) > 1 else 0
    x, y = times[kept], values[kept]
    gaps = np.flatnonzero(np.diff(x) > max(2.01 * width, _GAP_STEPS * usual)) + 1
    digits = significant_digits(float(np.abs(y).max()), [y.min(), y.max()]) + _ZOOM_DIGITS
    y = np.array([float(f"{value:.{digits}g}") for value in y.tolist()])
    xs, ys = (np.insert(each.astype(object), gaps, np.array(None)).tolist() for each in (x, y))
    return Line(name=name, x=xs, y=ys)


def _bars(times: Floats, flags: Flags, cuts: Floats) -> list[tuple[float, float]]:
    """Find the runs of flags; two that share a bucket are one."""
    flagged = np.flatnonzero(flags)
    at = times[flagged]
    apart = np.diff(np.searchsorted(cuts, at, "right"), prepend=-1) > 0
    opens = (np.diff(flagged, prepend=-2) > 1) & apart
    return list(zip(at[opens].tolist(), at[np.roll(opens, -1)].tolist(), strict=True))
