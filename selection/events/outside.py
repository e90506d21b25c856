"""Scores that were made elsewhere: lists, arrays, tables or files, of one detector or several."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detectors.arrays import Floats, Scores
from selection.events.clock import Clock, as_ticks
from selection.events.options import EventOptions
from selection.events.sheets import Sheet
from selection.events.tracks import Entrants, Track
from table_io.ceilings import Ceilings
from table_io.epochs import names_elapsed_time, names_time, numbers_as_times
from table_io.errors import InputError
from table_io.names import known_name, listing, unique_names, words
from table_io.naming import as_names

MAX_DETECTORS = 500

_ONLY = "score"
_LARGEST = 1e150
"""Sums of larger numbers could overflow."""
_DETECTOR_COLUMNS = {"detector", "model", "candidate", "algorithm", "method"}
_NOT_SCORES = {"row", "index", "id", "column_1", "unnamed: 0"}


@dataclass(frozen=True)
class _Part:
    """The detectors that came from one source."""

    clock: Clock
    series: dict[str, tuple[Floats, Scores]]
    notes: tuple[str, ...] = ()


def read_scores(
    scores: object, times: object, options: EventOptions, ceilings: Ceilings
) -> Entrants:
    for name in ("xgbod", "hindsight"):
        if getattr(options, name):
            raise InputError(f'Option "{name}" needs a selection, and not scores alone.')
    parts = list(_parts(scores, times, options, ceilings))
    if len({part.clock.dated for part in parts}) > 1:
        raise InputError("Some scores have dates and others numbers for times. Give all the same.")
    names = unique_names(name for part in parts for name in part.series)
    series = dict(zip(names, (each for p in parts for each in p.series.values()), strict=True))
    if options.candidates:
        series = {(n := known_name(series, c, "candidates")): series[n] for c in options.candidates}
    if not 0 < len(series) <= MAX_DETECTORS:
        raise InputError(f"Give the scores of 1 to {MAX_DETECTORS} detectors, not {len(series):,}.")
    scored = [own for own, s in series.values() if not np.isnan(np.fmax.reduce(s, initial=np.nan))]
    axes = {id(own): own for own in scored}.values()
    extents = [(np.fmin.reduce(own), np.fmax.reduce(own)) for own in axes]
    if np.isnan(extents).all():
        raise InputError("There are no scores with a time. Give each score its time.")
    if np.nanmax(np.abs(extents)) > _LARGEST:
        raise InputError(f"The times must be finite, and within ±{_LARGEST:g}.")
    zones = {part.clock.zoned for part in parts}
    clock = replace(parts[0].clock, zoned=zones.pop() if len(zones) == 1 else None)
    if clock.zoned and options.scores_timezone:
        raise InputError("The scores' times name their own zone. Leave scores_timezone out.")
    track = lru_cache(maxsize=1)(lambda name: Track.of(*series[name]))
    return Entrants(
        clock,
        (float(np.nanmin(extents)), float(np.nanmax(extents))),
        {name: partial(track, name) for name in series},
        notes=tuple(note for part in parts for note in part.notes),
    )


def _parts(
    scores: object, times: object, options: EventOptions, ceilings: Ceilings
) -> Iterator[_Part]:
    if times is not None:
        yield _beside_times(scores, times, options, ceilings)
    elif isinstance(scores, list | tuple) and scores and all(map(_is_path, scores)):
        for path in map(Path, scores):
            part = _from_table(path, options, ceilings)
            # Each run's own scores.csv is known by its folder.
            stem = path.absolute().parent.name if path.stem == "scores" else path.stem
            prefix = [stem] if len(scores) > 1 else []
            names = [".".join([*prefix, name]) for name in part.series]
            names = prefix if prefix and len(names) == 1 else names
            yield replace(part, series=dict(zip(names, part.series.values(), strict=True)))
    elif isinstance(scores, Mapping) and {*map(type, scores.values())} == {pd.Series}:
        for name, own in scores.items():
            yield _beside_times({name: own}, own.index, options, ceilings)
    elif isinstance(scores, pd.Series):
        yield _beside_times(scores, scores.index, options, ceilings)
    elif _are_bare(scores):
        raise InputError('Give "times" too: one for each score.')
    else:
        yield _from_table(scores, options, ceilings)


def _is_path(source: object) -> bool:
    return isinstance(source, os.PathLike)


def _are_bare(scores: object) -> bool:
    """Scores with no times, as opposed to rows of a time and a score."""
    if isinstance(scores, np.ndarray):
        return scores.ndim < 2
    rows = (Mapping, list, tuple)
    return isinstance(scores, list | tuple) and not any(isinstance(s, rows) for s in scores[:1])


def _beside_times(scores: object, times: Any, options: EventOptions, ceilings: Ceilings) -> _Part:
    if not isinstance(times, list | tuple | range | np.ndarray | pd.Series | pd.Index):
        raise InputError('"times" must be a list, with one time for each score.')
    if not len(times):
        raise InputError('"times" is empty. Give one time for each score.')
    if isinstance(scores, pd.DataFrame | Mapping):
        named = {str(name): own for name, own in scores.items()}
    elif isinstance(scores, np.ndarray) and scores.ndim == 2:
        named = {f"{_ONLY}_{number}": own for number, own in enumerate(scores.T, 1)}
    else:
        named = {str(getattr(scores, "name", None) or _ONLY): scores}
    ceilings.check_shape(len(times), len(named) + 1)
    plain = np.arange(times.start, times.stop, times.step) if isinstance(times, range) else times
    if isinstance(times, pd.Series | pd.Index) and isinstance(times.dtype, np.dtype):
        plain = times.to_numpy()
    if isinstance(plain, np.ndarray) and plain.ndim != 1:
        raise InputError('"times" must have one dimension.')
    if isinstance(plain, np.ndarray) and plain.dtype.kind in "fiuM":
        clock, ticks = Clock(plain.dtype.kind == "M", zoned=False), as_ticks(plain)
    else:
        # A name that the reader does not take for a sign of dates, so that numbers stay numbers.
        is_pandas = isinstance(times, pd.Series | pd.Index)
        column = pd.DataFrame({"times": times.array}) if is_pandas else {"times": times}
        sheet = Sheet.read(column, options.scores_reading, ceilings)
        clock, ticks = _axis(sheet, "times", dated=sheet.is_written_as_dates("times"))
    clock, ticks = _dated_if_meant(clock, ticks, options)
    return _Part(
        clock, {name: (ticks, _numbers(name, own, len(ticks))) for name, own in named.items()}
    )


def _numbers(name: str, given: Any, count: int) -> Scores:
    """None marks a missing score, as NaN does in pandas. Elsewhere NaN is a sum gone wrong."""
    what = "The scores" if name == _ONLY else f'The scores of "{name:.80}"'
    try:
        scores = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        scores = np.empty(())
    if scores.ndim != 1:
        raise InputError(f"{what} must be a list of numbers. Give several as an object by name.")
    if len(scores) != count:
        raise InputError(f"{what} number {len(scores):,}, and the times {count:,}. Give one each.")
    if not max(scores.max(), -scores.min()) <= _LARGEST:
        for place in np.flatnonzero(~(np.abs(scores) <= _LARGEST)).tolist():
            if np.isnan(scores[place]) and (isinstance(given, pd.Series) or given[place] is None):
                continue
            raise InputError(
                f"{what} must be finite, but number {place + 1:,} is {scores[place]:g}. Leave "
                "that sample out, or mark it as missing with null (None in Python)."
            )
    return scores


def _axis(sheet: Sheet, name: str, *, dated: bool) -> tuple[Clock, Floats]:
    zoned = sheet.zoned(name, 100) if dated else None
    clock = Clock(
        dated, None if zoned is None else bool(zoned.any()), sheet.table.reading.date_format
    )
    return clock, sheet.ticks(name, dated=dated)


def _dated_if_meant(clock: Clock, ticks: Floats, options: EventOptions) -> tuple[Clock, Floats]:
    """Beside a window such as 6h, numbers of the right size are Unix time."""
    if clock.dated or not any(each.unit for own in options.durations.values() for each in own):
        return clock, ticks
    dates = as_ticks(numbers_as_times(ticks))
    if np.array_equal(np.isnan(dates), np.isnan(ticks)) and np.nanmin(ticks, initial=np.inf) >= 1e8:
        return Clock(dated=True, zoned=True), dates
    return clock, ticks


def _from_table(source: object, options: EventOptions, ceilings: Ceilings) -> _Part:
    try:
        sheet = Sheet.read(source, options.scores_reading, ceilings)
    except InputError as error:
        hint = " Give that in scores_reading." if " Set " in str(error) else ""
        raise type(error)(f"In the scores: {error}{hint}") from None
    frame, time = sheet.table.frame, _time_column(sheet, options.time_column)
    dated = sheet.table.types[time] == "datetime"
    clock, ticks = _dated_if_meant(*_axis(sheet, time, dated=dated), options)
    others = [name for name in frame if name != time]
    by = next(
        (n for n in others if n.lower() in _DETECTOR_COLUMNS and frame[n].dtype == "str"), None
    )
    numeric = [n for n in sheet.of_type("numeric", "boolean") if n != time]
    chosen = [name for name in others if name.lower() == _ONLY]
    if options.candidates and by is None:
        chosen = [known_name(others, name, "candidates") for name in options.candidates]
    elif not chosen or not {*numeric} <= {*chosen, "row", "is_anomaly"}:
        chosen = [name for name in numeric if name.lower() not in _NOT_SCORES]
    if not chosen:
        raise InputError(f'The scores have no column of numbers beside "{time}". Add one.')
    columns = {name: _column(sheet, name) for name in chosen}
    notes = tuple(each for each in sheet.table.warnings if "count as missing" not in each)
    if by is None:
        return _Part(clock, {name: (ticks, own) for name, own in columns.items()}, notes)
    scores = next(
        (own for name, own in columns.items() if _ONLY in words(name)), columns[chosen[0]]
    )
    rows = frame.groupby(as_names(frame[by]), observed=True).indices
    return _Part(clock, {str(name): (ticks[i], scores[i]) for name, i in rows.items()}, notes)


def _column(sheet: Sheet, name: str) -> Scores:
    scores = sheet.values(name, "boolean" if sheet.table.types[name] == "boolean" else "numeric")
    sheet.require_readable(name, ~(np.abs(scores) <= _LARGEST), "a finite number")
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
        raise InputError(
            f"The scores have no time axis. Set time_column to one of: {listing(names)}."
        )
    return found[0]
