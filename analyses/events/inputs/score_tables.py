"""Scores that come as a table or a file: a column for each detector, or one that names it."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uoms.analyses.events.inputs.score_lists import LARGEST, SCORE, ScoreSource, read_axis
from uoms.analyses.events.inputs.source_table import SourceTable
from uoms.analyses.events.options import EventOptions
from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, Scores
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.names import known_name, listing, words
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.types.epochs import names_elapsed_time, names_time

_DETECTOR_COLUMNS = {"detector", "model", "candidate", "algorithm", "method"}
_NOT_SCORES = {"row", "index", "id", "column_1", "unnamed: 0"}
# Any of the reader's messages may end in advice to set one of its options.
_ADVICE = re.compile(rf"\b[Ss]et ({'|'.join(ReadOptions.model_fields)})\b")


def from_table(
    source: object, options: EventOptions, limits: SizeLimits, name: str | None = None
) -> ScoreSource:
    """Read a table of scores. Its messages say which one, since the events are a table too."""
    where = f'In the scores of "{name:.200}"' if name else "In the scores"
    try:
        found = _from_table(SourceTable.read(source, options.scores_reading, limits), options)
    except InputError as error:
        raise type(error)(_located(where, str(error))) from None
    return replace(found, notes=tuple(_located(where, note) for note in found.notes))


def _located(where: str, text: str) -> str:
    """Say where a message applies. Outside scores_reading, a reading option is for the events."""
    return f"{where}: {text}" + " Give that in scores_reading." * bool(_ADVICE.search(text))


def _from_table(table: SourceTable, options: EventOptions) -> ScoreSource:
    frame, time = table.typed.frame, _time_column(table, options.time_column)
    dated = table.typed.types[time] == "datetime"
    axis, ticks = read_axis(table, time, options, dated=dated)
    others = [name for name in frame if name != time]
    naming = (n for n in others if n.lower() in _DETECTOR_COLUMNS and frame[n].dtype == TEXT)
    by = next(naming, None)
    numeric = [n for n in table.of_type("numeric", "boolean") if n != time]
    chosen = [name for name in others if name.lower() == SCORE]
    if options.candidates and by is None:
        chosen = [known_name(others, name, "candidates") for name in options.candidates]
    elif not chosen or not {*numeric} <= {*chosen, "row", "is_anomaly"}:
        chosen = [name for name in numeric if name.lower() not in _NOT_SCORES]
    if not chosen:
        raise InputError(f'There is no column of numbers beside "{time}". Add one.')
    columns = {name: _column(table, name) for name in chosen}
    notes = tuple(table.warnings)
    if by is None:
        notes += tuple(_repeats(table, ticks))
        return ScoreSource(axis, {name: (ticks, own) for name, own in columns.items()}, notes)
    scores = next(
        (own for name, own in columns.items() if SCORE in words(name)), columns[chosen[0]]
    )
    rows = frame.groupby(as_names(frame[by]), observed=True).indices
    return ScoreSource(axis, {str(name): (ticks[i], scores[i]) for name, i in rows.items()}, notes)


def _repeats(table: SourceTable, ticks: Floats) -> Iterator[str]:
    """Warn of repeated times, as the rows of several detectors or machines would pass for one's."""
    if (ticks[1:] > ticks[:-1]).all():
        return
    known = ticks[~np.isnan(ticks)]
    if 3 * (repeated := len(known) - len(np.unique(known))) >= len(known) > 0:
        names = table.of_type("categorical")
        advice = f'rename "{names[0]}" to "detector"' if names else 'add a column "detector"'
        yield (
            f"{repeated:,} of {len(known):,} rows repeat a time, and all are judged as one "
            f"series. If they come from several detectors or machines, {advice}."
        )


def _column(table: SourceTable, name: str) -> Scores:
    scores = table.values(name, "boolean" if table.typed.types[name] == "boolean" else "numeric")
    table.require_readable(name, ~(np.abs(scores) <= LARGEST), "a finite number")
    return np.asarray(scores)


def _time_column(table: SourceTable, given: str | None) -> str:
    names = list(table.typed.types)
    if given:
        return known_name(names, given, "time_column")
    numeric = table.of_type("numeric")
    found = (
        table.of_type("datetime")
        or [name for name in numeric if names_elapsed_time(name) or name.lower() == "times"]
        or [n for n in numeric if names_time(n) or n.lower() in ("row", "step", "cycle")]
        or (numeric[:1] if not table.typed.named and len(numeric) > 1 else [])
    )
    if not found:
        raise InputError(f"There is no time axis. Set time_column to one of: {listing(names)}.")
    return found[0]
