"""Makes a table of events that come as a list, or as lines that somebody typed."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.core.errors import InputError
from uoms.table_io.base.cells import cell_text
from uoms.table_io.base.names import words
from uoms.table_io.formats.arrow import ArrowSource
from uoms.table_io.formats.arrow_objects import import_arrow
from uoms.table_io.types.date_formats import is_date

NO_EVENTS = "There are no events. Give the time at which each failure began."

_TYPED_BYTES = 1 << 16
_LONGEST_LINE = 200


def events_source(events: object) -> object:
    """Take text as a path, unless it is one date."""
    return Path(events) if isinstance(events, str) and not is_date(events) else events


def as_event_table(source: object) -> object:
    """A list becomes a frame of `start` and `end`. A file, a table or a query stays what it is."""
    if isinstance(source, bytes) and (typed := _typed_lines(source)):
        source = typed
    source = import_arrow(source)
    if isinstance(source, pd.DataFrame | pa.Table | bytes | os.PathLike | Mapping | ArrowSource):
        return source
    is_one = isinstance(source, str) or getattr(source, "ndim", 1) == 0
    if not (items := [*source] if isinstance(source, Iterable) and not is_one else [source]):
        raise InputError(NO_EVENTS)
    if all(isinstance(each, Mapping) for each in items):
        return items
    rows = [_start_and_end(number, each) for number, each in enumerate(items, 1)]
    return pd.DataFrame(rows, columns=["start", "end"], dtype=object)


def _start_and_end(number: int, event: Any) -> list[str | None]:
    if isinstance(event, Mapping) and event.keys() <= {"start", "end"}:
        event = event.get("start"), event.get("end")
    parts = [*event] if isinstance(event, list | tuple | np.ndarray) else [event]
    if len(parts) not in (1, 2) or any(isinstance(p, Mapping | list | bool) for p in parts):
        raise InputError(f"Event {number} is not a time, nor a pair of a start and an end.")
    if (texts := [*map(cell_text, parts), None])[0] is None:
        raise InputError(f"Event {number} has no time. Give one, or leave the event out.")
    return texts[:2]


def _typed_lines(content: bytes) -> list[list[str]] | None:
    """Split lines of one or two dates, which as a CSV could be ragged or cut at a date's comma."""
    if len(content) > _TYPED_BYTES:
        return None
    lines = list(filter(None, map(str.strip, content.decode("utf-8-sig", "replace").splitlines())))
    found = []
    for line in lines[bool(lines) and words(lines[0]) == ["start", "end"] :]:
        cuts = re.finditer("[,;\t]", line[:_LONGEST_LINE])
        readings = [[line], *([line[: cut.start()], line[cut.end() :]] for cut in cuts)]
        parts = [list(filter(None, map(str.strip, each))) for each in readings]
        if not (dates := next((each for each in parts if all(map(_has_day, each))), None)):
            return None
        found.append(dates)
    return found


def _has_day(text: str) -> bool:
    return is_date(text) and not re.match(r"\d\d?[:h]", text)
