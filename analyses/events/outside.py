"""Scores that were made elsewhere: lists, arrays, tables or files, of one detector or several."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.score_lists import LARGEST, Part, beside_times
from uoms.analyses.events.score_tables import from_table
from uoms.analyses.events.tracks import Entrants, Track
from uoms.core.errors import InputError
from uoms.table_io.base.names import known_name, unique_names
from uoms.table_io.base.size_limits import SizeLimits

MAX_DETECTORS = 500


def read_scores(
    scores: object, times: object, options: EventOptions, ceilings: SizeLimits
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
    if np.nanmax(np.abs(extents)) > LARGEST:
        raise InputError(f"The times must be finite, and within ±{LARGEST:g}.")
    zones = {part.clock.zoned for part in parts}
    clock = replace(parts[0].clock, zoned=zones.pop() if len(zones) == 1 else None)
    track = lru_cache(maxsize=1)(lambda name: Track.of(*series[name]))
    return Entrants(
        clock,
        (float(np.nanmin(extents)), float(np.nanmax(extents))),
        {name: partial(track, name) for name in series},
        notes=tuple(note for part in parts for note in part.notes),
    )


def _parts(
    scores: object, times: object, options: EventOptions, ceilings: SizeLimits
) -> Iterator[Part]:
    if times is not None:
        yield beside_times(scores, times, options, ceilings)
    elif isinstance(scores, list | tuple) and scores and all(map(_is_path, scores)):
        for path in map(Path, scores):
            part = from_table(path, options, ceilings, str(path) if len(scores) > 1 else None)
            # Each run's own scores.csv is known by its folder.
            stem = path.absolute().parent.name if path.stem == "scores" else path.stem
            prefix = [stem] if len(scores) > 1 else []
            names = [".".join([*prefix, name]) for name in part.series]
            names = prefix if prefix and len(names) == 1 else names
            yield replace(part, series=dict(zip(names, part.series.values(), strict=True)))
    elif isinstance(scores, Mapping) and {*map(type, scores.values())} == {pd.Series}:
        for name, own in scores.items():
            yield beside_times({name: own}, own.index, options, ceilings)
    elif isinstance(scores, pd.Series):
        yield beside_times(scores, scores.index, options, ceilings)
    elif _are_bare(scores):
        raise InputError('Give "times" too: one for each score.')
    else:
        yield from_table(scores, options, ceilings)


def _is_path(source: object) -> bool:
    return isinstance(source, os.PathLike)


def _are_bare(scores: object) -> bool:
    """Scores with no times, as opposed to rows of a time and a score."""
    if isinstance(scores, np.ndarray):
        return scores.ndim < 2
    rows = (Mapping, list, tuple)
    return isinstance(scores, list | tuple) and not any(isinstance(s, rows) for s in scores[:1])
