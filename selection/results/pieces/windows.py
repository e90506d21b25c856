"""Puts round each piece of a log the lines that its scores read."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.detectors.model.fitted import FittedModel
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.timeline.grid import steps_of


class Piece(NamedTuple):
    every: pd.DataFrame
    """A row for each line of the scores."""
    lines: pd.DataFrame
    """Those of the model's group."""
    timed: pd.DataFrame
    """Those of them that have a place in time."""
    is_last: bool = False
    """Whether no later line has one."""


class Window(NamedTuple):
    every: pd.DataFrame
    lines: pd.DataFrame
    own: slice
    shift: int
    """How many lines with a time come before the window."""


def windows(pieces: Iterable[Piece], model: FittedModel) -> Iterator[Window]:
    back = ahead = 0
    if timeline := model.manifest.timeline:
        # Twice the look_back, so that the levels which say whether a sensor drifts are all right.
        back = 2 * model.manifest.look_back + timeline.max_gap + 2
        ahead = model.manifest.look_ahead + timeline.max_gap + 2
    waiting, before, passed = deque[Piece](), list[pd.DataFrame](), 0
    for newest in chain(pieces, [None]):
        waiting.extend([newest] if newest else [])
        while waiting:
            piece, *later = waiting
            after = [each.timed.head(ahead) for each in later if len(each.timed)]
            if newest and not newest.is_last and len(piece.lines) and sum(map(len, after)) < ahead:
                break
            waiting.popleft()
            start = sum(map(len, before))
            own, lines = slice(start, start + len(piece.lines)), piece.lines
            if before or after:
                lines = pd.concat([*before, lines, *after]).head(own.stop + ahead)
            yield Window(piece.every, lines, own, passed - start)
            passed += len(piece.timed)
            if back and len(piece.timed):
                before = [pd.concat([*before, piece.timed.tail(back)]).tail(back)]


def on_the_grid(
    parts: Iterable[pd.DataFrame], model: FittedModel, limits: SizeLimits
) -> Iterator[Piece]:
    """Combine rows into steps. The rows of a part's last step wait, as the next may hold more."""
    timeline, count = model.manifest.timeline, 0
    assert timeline is not None
    # The rows of the last step that was given out, from which a short gap is bridged.
    given: list[pd.DataFrame] = []
    held: list[pd.DataFrame] = []
    for part in chain(parts, [None]):
        rows = pd.concat([*given, *held, *([] if part is None else [part])])
        steps = steps_of(rows, timeline)
        is_open = steps == (np.nan if part is None else np.nanmax(steps, initial=-np.inf))
        lines, held = model.to_lines(rows[~is_open], limits), [rows[is_open]]
        if len(new := lines.iloc[len(given) :]):
            given = [rows[steps == steps_of(lines.tail(1), timeline)[0]]]
            new = new.set_axis(pd.RangeIndex(count, count := count + len(new)))
            yield Piece(new, new, new)
