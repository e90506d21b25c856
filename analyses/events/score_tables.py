"""Scores that come as a table or a file: a column for each detector, or one that names it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.score_lists import LARGEST, ONLY, Part, dated_if_meant, read_axis
from uoms.analyses.events.sheets import Sheet
from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, Scores
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.names import known_name, listing, words
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.types.epochs import names_elapsed_time, names_time

_DETECTOR_COLUMNS = {"detector", "model", "candidate", "algorithm", "method"}
_NOT_SCORES = {"row", "index", "id", "column_1", "unnamed: 0"}
_ADVICE = re.compile(rf"\b[Ss]et ({'|'.join(ReadOptions.model_fields)})\b")


def from_table(
    source: object, options: EventOptions, ceilings: SizeLimits, name: str | None = None
) -> Part:
    """What it says names the scores, and one of several files by `name`: events are a table too."""
    where = f'In the scores of "{name:.200}"' if name else "In the scores"
    try:
        part = _from_sheet(Sheet.read(source, options.scores_reading, ceilings), options)
    except InputError as error:
        raise type(error)(_placed(where, str(error))) from None
    return replace(part, notes=tuple(_placed(where, note) for note in part.notes))


def _placed(where: str, text: str) -> str:
    """Outside scores_reading, a reading option is for the events."""
    return f"{where}: {text}" + " Give that in scores_reading." * bool(_ADVICE.search(text))


def _from_sheet(sheet: Sheet, options: EventOptions) -> Part:
    frame, time = sheet.table.frame, _time_column(sheet, options.time_column)
    dated = sheet.table.types[time] == "datetime"
    clock, ticks = dated_if_meant(*read_axis(sheet, time, dated=dated), options)
    others = [name for name in frame if name != time]
    by = next(
        (n for n in others if n.lower() in _DETECTOR_COLUMNS and frame[n].dtype == "str"), None
    )
    numeric = [n for n in sheet.of_type("numeric", "boolean") if n != time]
    chosen = [name for name in others if name.lower() == ONLY]
    if options.candidates and by is None:
        chosen = [known_name(others, name, "candidates") for name in options.candidates]
    elif not chosen or not {*numeric} <= {*chosen, "row", "is_anomaly"}:
        chosen = [name for name in numeric if name.lower() not in _NOT_SCORES]
    if not chosen:
        raise InputError(f'There is no column of numbers beside "{time}". Add one.')
    columns = {name: _column(sheet, name) for name in chosen}
    notes = tuple(sheet.warnings)
    if by is None:
        notes += tuple(_repeats(sheet, ticks))
        return Part(clock, {name: (ticks, own) for name, own in columns.items()}, notes)
    scores = next((own for name, own in columns.items() if ONLY in words(name)), columns[chosen[0]])
    rows = frame.groupby(as_names(frame[by]), observed=True).indices
    return Part(clock, {str(name): (ticks[i], scores[i]) for name, i in rows.items()}, notes)


def _repeats(sheet: Sheet, ticks: Floats) -> Iterator[str]:
    """The rows of several detectors or machines would pass for one's."""
    if (ticks[1:] > ticks[:-1]).all():
        return
    known = ticks[~np.isnan(ticks)]
    if 3 * (repeated := len(known) - len(np.unique(known))) >= len(known) > 0:
        names = sheet.of_type("categorical")
        advice = f'rename "{names[0]}" to "detector"' if names else 'add a column "detector"'
        yield (
            f"{repeated:,} of {len(known):,} rows repeat a time, and all are judged as one "
            f"series. If they come from several detectors or machines, {advice}."
        )


def _column(sheet: Sheet, name: str) -> Scores:
    scores = sheet.values(name, "boolean" if sheet.table.types[name] == "boolean" else "numeric")
    sheet.require_readable(name, ~(np.abs(scores) <= LARGEST), "a finite number")
    return np.asarray(scores)


def _time_column(sheet: Sheet, given: str | None) -> str:
    names: Sequence[str] = list(sheet.table.types)
    if given:
        return known_name(names, given, "time_column")
    numeric = sheet.of_type("numeric")
    found = (
        sheet.of_type("datetime")
        or [name for name in numeric if names_elapsed_time(name) or name.lower() == "times"]
        or [
            name for name in numeric if names_time(name) or name.lower() in ("row", "step", "cycle")
        ]
        or (numeric[:1] if not sheet.table.named and len(numeric) > 1 else [])
    )
    if not found:
        raise InputError(f"There is no time axis. Set time_column to one of: {listing(names)}.")
    return found[0]
