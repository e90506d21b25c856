"""Runs a whole evaluation: measures every detector, compares them, and builds the result."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import lru_cache

import numpy as np

from uoms.analyses.events.evaluation.prepared_scores import PreparedScores
from uoms.analyses.events.evaluation.ranking import DetectorMetrics, find_best, rank_detectors
from uoms.analyses.events.evaluation.spec import EvaluationSpec
from uoms.analyses.events.inputs.score_reader import read_scores
from uoms.analyses.events.inputs.score_series import ScoreInputs
from uoms.analyses.events.metrics.comparison import compare
from uoms.analyses.events.metrics.windows import Windows
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.result import (
    Chart,
    DetectorResult,
    Event,
    EventResult,
    WindowLength,
    WindowTable,
)
from uoms.core.errors import InputError
from uoms.selection.results.lines import BUCKETS, Line
from uoms.selection.results.row_scores import RECOMMENDED
from uoms.table_io.base.names import listing
from uoms.table_io.base.size_limits import SizeLimits

_MAX_CHARTS = 5
_FEW_EVENTS = 10


def require_detector(wanted: str | None, names: Sequence[str]) -> None:
    if wanted is not None and wanted not in names:
        near = get_close_matches(wanted[:200], names) or names
        raise InputError(f'No detector "{wanted:.80}" is judged here. Try {listing(near)}.')


def evaluate_scores(
    scores: object, times: object, events: object, options: EventOptions, limits: SizeLimits
) -> EventResult:
    inputs = read_scores(scores, times, options, limits)
    return evaluate(inputs, EvaluationSpec.of(inputs, events, options, limits))


def evaluate(inputs: ScoreInputs, spec: EvaluationSpec) -> EventResult:
    axis, loaders, wanted = spec.axis, inputs.loaders, spec.options.detector
    require_detector(wanted, list(loaders))
    # Only the latest detector's scores are held.
    prepare = lru_cache(maxsize=1)(lambda name: PreparedScores.of(loaders[name](), spec))
    ranks = inputs.label_free_ranks
    measured = [DetectorMetrics.of(name, prepare(name), ranks.get(name)) for name in loaders]
    ordered = {each.result.name: each for each in rank_detectors(measured)}
    detectors = [each.result for each in ordered.values()]
    default = RECOMMENDED if ranks and RECOMMENDED in loaders else detectors[0].name
    subject = ordered[wanted or default]
    own, windows = subject.result, prepare(subject.result.name).windows(spec.window)
    aucs = {how: np.array([d.aucs[how] for d in detectors], np.float64) for how in own.aucs}
    comparisons = {how: compare(list(ordered), table) for how, table in aucs.items()}
    events = _events(spec, windows, subject)
    return EventResult(
        auc=own.auc,
        reason=_reason(own, spec),
        detector=own.name,
        best=find_best(list(ordered.values())),
        aggregation=next(iter(aucs)),
        unit="seconds" if axis.dated else "units",
        window=axis.to_units(spec.window),
        suggested_window=axis.to_units(spec.suggested_window),
        max_window=spec.max_window and axis.to_units(spec.max_window),
        margin=axis.to_units(spec.margin),
        after=None if np.isinf(spec.after) else axis.moment(spec.after),
        positives=own.positives,
        negatives=own.negatives,
        samples=own.samples,
        roc=own.roc,
        thresholds=own.thresholds,
        events=events,
        windows=_window_table(spec, windows, subject),
        lengths=[
            WindowLength(
                **counts.model_dump(),
                window=axis.to_units(length),
                label=axis.format_length(length),
                best={
                    how: None if np.isnan(t[:, i]).all() else detectors[np.nanargmax(t[:, i])].name
                    for how, t in aucs.items()
                },
            )
            for i, (length, counts) in enumerate(zip(spec.lengths, subject.counts, strict=True))
        ],
        detectors=detectors,
        comparisons={how: found for how, found in comparisons.items() if found},
        charts=[
            _chart(ordered[name], prepare(name))
            for name in dict.fromkeys([*list(ordered)[:_MAX_CHARTS], own.name])
        ],
        warnings=[*inputs.notes, *spec.warnings(), *_warnings(events, detectors, own)],
    )


def _reason(result: DetectorResult, spec: EvaluationSpec) -> str | None:
    window, suggestion = map(spec.axis.format_length, (spec.window, spec.suggested_window))
    if not result.positives:
        first, last = map(spec.axis.format_time, spec.period)
        return (
            f"No score lies within {window} before an event. The scores run from {first} to "
            f"{last}: check the events' times, or give a longer window."
        )
    if not result.negatives:
        return f"Every window is positive. Give a shorter window, such as {suggestion}."
    return None


def _events(spec: EvaluationSpec, windows: Windows, subject: DetectorMetrics) -> list[Event]:
    sizes = np.zeros(len(spec.events), dtype=np.intp)
    sizes[windows.event[windows.positive]] = windows.sizes[windows.positive]
    ends = [None if np.isnan(end) else spec.axis.moment(end) for end in spec.ends]
    rows = zip(spec.axis.moments(spec.events), ends, sizes.tolist(), subject.beats, strict=True)
    return [Event(start=start, end=end, samples=n, beats=beats) for start, end, n, beats in rows]


def _window_table(spec: EvaluationSpec, windows: Windows, subject: DetectorMetrics) -> WindowTable:
    return WindowTable.model_construct(
        event=windows.event.tolist(),
        k=list(map(int, windows.k.tolist())),
        start=spec.axis.moments(windows.starts),
        end=spec.axis.moments(windows.ends),
        size=windows.sizes.tolist(),
        score=subject.scores.tolist(),
        positive=windows.positive.tolist(),
    )


def _chart(metrics: DetectorMetrics, prepared: PreparedScores) -> Chart:
    """Thin many scores to the lowest and the highest in each bucket of time."""
    name, times, scores = metrics.result.name, prepared.times, prepared.scores
    if len(times) > 2 * BUCKETS:
        cuts = np.linspace(times[0], times[-1], BUCKETS, endpoint=False)
        firsts = np.unique(np.searchsorted(times, cuts))
        both = [extreme.reduceat(scores, firsts) for extreme in (np.minimum, np.maximum)]
        times, scores = times[firsts].repeat(2), np.ravel(both, order="F")
    x = times / (1000 if prepared.spec.axis.dated else 1)
    line = Line(name=name, x=x.tolist(), y=[float(f"{each:.8g}") for each in scores.tolist()])
    return Chart(name=name, surface=metrics.surface, beats=metrics.beats, line=line)


def _warnings(
    events: list[Event], detectors: list[DetectorResult], own: DetectorResult
) -> Iterator[str]:
    if len(events) >= _FEW_EVENTS and not own.negatives and own.samples.used <= len(events):
        yield (
            f"There are {len(events):,} events for {own.samples.used:,} scores. Check that the "
            "two are not swapped, and that the events hold one row for each failure."
        )
    if empty := [str(each.start).removesuffix(".0") for each in events if not each.samples]:
        yield (
            f"{len(empty):,} of the {len(events):,} events have no score in the window before "
            f"them, and do not count: {listing(empty, 5)}."
        )
    if unlike := [each.name for each in detectors if each.positives != own.positives]:
        yield (
            f"These have scores before other events than {own.name:.80} has, so their AUCs do not "
            f"compare well: {listing(unlike, 5)}."
        )
    if 0 < own.positives < _FEW_EVENTS:
        yield (
            f"The AUC rests on {own.positives} event{'s' * (own.positives > 1)}: "
            f"one more could move it by up to {1 / (own.positives + 1):.2f}."
        )
