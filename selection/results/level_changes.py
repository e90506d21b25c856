"""Lasting steps in a series' level, found by binary segmentation of its blocks' medians."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Rows
from uoms.detectors.base.windows import rows_in
from uoms.detectors.model.id_columns import name_row
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.table_io.base.names import listing
from uoms.table_io.timeline.period import cycle_of

_LEAST_BLOCKS = 2
_STRAY = 0.1
"""This share of the blocks may lie on the wrong side, as they may hold faults."""
_CLEAR, _ABRUPT = 0.25, 0.4


class LevelChange(NamedTuple):
    position: int
    """The first row at the new level."""
    sensors: list[str]
    """The one that moved most comes first."""


class LevelChanges(NamedTuple):
    changes: list[LevelChange]
    levelled: Rows
    """The prepared rows, had the changes not been."""
    block: int


class _Step(NamedTuple):
    position: int
    height: float
    """In the sensor's own noise."""


def find_level_changes(uploaded: UploadedRows, flagged: Flags) -> LevelChanges:
    """Only a step that raised a flag counts, and none that a broken sensor made."""
    prepared, series = uploaded.prepared, uploaded.request.profile.series
    assert series is not None
    rows, block = prepared.series.rows, rows_in("long", cycle_of(series.step, series.period))
    found: list[tuple[_Step, str]] = []
    for column, number in enumerate(uploaded.preprocessing.numbers if flagged.any() else ()):
        faults = [fault for fault in prepared.faults if fault.sensor == number.name]
        ends = np.array([end for fault in faults for end in (fault.first, fault.last)])
        steps = [
            step
            for step in _steps(rows[:, column], 0, block)
            if flagged[step.position - block : step.position + block].any()
            and not (np.abs(ends - prepared.places[step.position]) < block).any()
        ]
        if steps:
            rows = rows if found else rows.copy()
            parts = np.split(rows[:, column], [step.position for step in steps])
            for part in parts[1:]:
                part -= np.median(part) - np.median(parts[0])
            found += [(step, number.name) for step in steps]
    changes: list[LevelChange] = []
    for step, sensor in sorted(found, key=lambda each: -each[0].height):
        if same := [each for each in changes if abs(each.position - step.position) < block]:
            same[0].sensors.append(sensor)
        else:
            changes.append(LevelChange(step.position, [sensor]))
    return LevelChanges(sorted(changes), rows, block)


def level_warnings(uploaded: UploadedRows, flagged: Flags) -> Iterator[str]:
    for position, sensors in find_level_changes(uploaded, flagged).changes:
        lines = uploaded.prepared.lines[position:]
        first = int(uploaded.lines.index[lines[np.argmax(lines >= 0)]])
        row = name_row(first, {}, uploaded.request.line_of(first))
        yield (
            f"The level of {listing(sensors)} changes at row {row}, and stays changed. If that is "
            "the new normal, select again on the rows from there on."
        )


def _steps(values: Floats, offset: int, block: int) -> list[_Step]:
    """List the steps in order. `offset` is the position of the first value."""
    if (count := len(values) // block) < 2 * _LEAST_BLOCKS:
        return []
    skipped = len(values) % block
    blocks = values[skipped:].reshape(count, block)
    medians, sizes = np.median(blocks, axis=1), np.arange(1, count)
    contrasts = (medians - medians.mean()).cumsum()[:-1] / np.sqrt(sizes * (count - sizes))
    cut = int(np.abs(contrasts).argmax()) + 1
    side = -np.sign(contrasts[cut - 1])
    before, after = np.split(side * medians, [cut])
    if min(cut, count - cut) < _LEAST_BLOCKS:
        return []
    low, high = before[-_LEAST_BLOCKS:].min(), after[:_LEAST_BLOCKS].max()
    gap = min(np.quantile(after, _STRAY), after[-1]) - np.quantile(before, 1 - _STRAY)
    noise, jump = float(np.median(np.abs(blocks - medians[:, None]))), high - low
    abrupt = jump > _ABRUPT * (np.median(after) - np.median(before))
    if not (abrupt and jump > noise and gap > _CLEAR * jump):
        return []
    first = skipped + (cut - _LEAST_BLOCKS) * block
    near = (side * values[first : first + 2 * _LEAST_BLOCKS * block]).clip(low, high)
    at = first + int((near - (low + high) / 2).cumsum().argmin()) + 1
    at = min(max(at, block), len(values) - block)
    own = _Step(offset + at, jump / (noise + jump / 1000))
    return [*_steps(values[:at], offset, block), own, *_steps(values[at:], offset + at, block)]
