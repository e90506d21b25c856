"""Scores that were made elsewhere: lists, arrays, tables or files, of one detector or several."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from uoms.analyses.events.inputs.score_lists import LARGEST, ScoreSource, from_lists
from uoms.analyses.events.inputs.score_series import ScoreInputs, ScoreSeries
from uoms.analyses.events.inputs.score_tables import from_table
from uoms.analyses.events.options import EventOptions
from uoms.core.errors import InputError
from uoms.table_io.base.names import known_name, unique_names
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.arrow_objects import import_arrow

MAX_DETECTORS = 500


def read_scores(
    scores: object, times: object, options: EventOptions, limits: SizeLimits
) -> ScoreInputs:
    for name in ("xgbod", "hindsight"):
        if getattr(options, name):
            raise InputError(f'Option "{name}" needs a selection, and not scores alone.')
    sources = list(_sources(scores, times, options, limits))
    if len({found.axis.dated for found in sources}) > 1:
        raise InputError("Some scores have dates and others numbers for times. Give all the same.")
    names = unique_names(name for found in sources for name in found.series)
    series = dict(zip(names, (each for s in sources for each in s.series.values()), strict=True))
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
    zones = {found.axis.zoned for found in sources}
    axis = replace(sources[0].axis, zoned=zones.pop() if len(zones) == 1 else None)
    return ScoreInputs(
        axis,
        (float(np.nanmin(extents)), float(np.nanmax(extents))),
        {name: partial(ScoreSeries.of, *own) for name, own in series.items()},
        notes=tuple(note for found in sources for note in found.notes),
    )


def _sources(
    scores: object, times: object, options: EventOptions, limits: SizeLimits
) -> Iterator[ScoreSource]:
    if times is not None:
        yield from_lists(scores, times, options, limits)
    elif (
        isinstance(scores, list | tuple) and scores and all(isinstance(s, PathLike) for s in scores)
    ):
        for path in map(Path, scores):
            found = from_table(path, options, limits, str(path) if len(scores) > 1 else None)
            # Each run's own scores.csv is known by its folder.
            stem = path.absolute().parent.name if path.stem == "scores" else path.stem
            prefix = [stem] if len(scores) > 1 else []
            names = [".".join([*prefix, name]) for name in found.series]
            names = prefix if prefix and len(names) == 1 else names
            yield replace(found, series=dict(zip(names, found.series.values(), strict=True)))
    elif isinstance(scores, Mapping) and {*map(type, scores.values())} == {pd.Series}:
        for name, own in scores.items():
            yield from_lists({name: own}, own.index, options, limits)
    elif isinstance(scores, pd.Series):
        yield from_lists(scores, scores.index, options, limits)
    elif _are_bare(scores := import_arrow(scores)):
        raise InputError('Give "times" too: one for each score.')
    else:
        yield from_table(scores, options, limits)


def _are_bare(scores: object) -> bool:
    """Whether the scores come with no times, as opposed to rows of a time and a score."""
    if isinstance(scores, np.ndarray | pd.Series):
        return scores.ndim < 2
    rows = (Mapping, list, tuple)
    return isinstance(scores, list | tuple) and not any(isinstance(s, rows) for s in scores[:1])
