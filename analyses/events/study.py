"""A whole evaluation: every detector's trial, the comparison, and the result."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import numpy as np

from uoms.analyses.events.comparison import compare
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.outside import read_scores
from uoms.analyses.events.plan import Plan
from uoms.analyses.events.result import Chart, Event, EventResult, Judged, Length, WindowTable
from uoms.analyses.events.standing import Standing, find_best, put_in_order
from uoms.analyses.events.tracks import Entrants
from uoms.analyses.events.trial import Trial
from uoms.analyses.events.windows import Windows
from uoms.core.errors import InputError
from uoms.selection.results.lines import BUCKETS, Line
from uoms.selection.results.row_scores import RECOMMENDED
from uoms.table_io.base.names import listing
from uoms.table_io.base.size_limits import SizeLimits

_CHARTED = 5
_FEW_EVENTS = 10


def require_detector(wanted: str | None, names: Sequence[str]) -> None:
    if wanted is not None and wanted not in names:
        near = get_close_matches(wanted[:200], names) or names
        raise InputError(f'No detector "{wanted:.80}" is judged here. Try {listing(near)}.')


def study_scores(
    scores: object, times: object, events: object, options: EventOptions, ceilings: SizeLimits
) -> EventResult:
    entrants = read_scores(scores, times, options, ceilings)
    return study(entrants, Plan.of(entrants, events, options, ceilings))


def study(entrants: Entrants, plan: Plan) -> EventResult:
    clock, tracks, wanted = plan.clock, entrants.tracks, plan.options.detector
    require_detector(wanted, list(tracks))
    standings, latest = [], None
    for name, track in tracks.items():
        latest = name, Trial.of(track(), plan)
        standings.append(Standing.of(name, latest[1], entrants.label_free_ranks.get(name)))

    def trial_of(name: str) -> Trial:
        return latest[1] if latest and latest[0] == name else Trial.of(tracks[name](), plan)

    ordered = {each.judged.name: each for each in put_in_order(standings)}
    detectors = [each.judged for each in ordered.values()]
    usual = (
        RECOMMENDED if entrants.label_free_ranks and RECOMMENDED in tracks else detectors[0].name
    )
    subject = ordered[wanted or usual]
    own, windows = subject.judged, trial_of(subject.judged.name).windows(plan.window)
    aucs = {how: np.array([d.aucs[how] for d in detectors], np.float64) for how in own.aucs}
    comparisons = {how: compare(list(ordered), table) for how, table in aucs.items()}
    events = _events(plan, windows, subject)
    return EventResult(
        auc=own.auc,
        reason=_reason(own, plan),
        detector=own.name,
        best=find_best(list(ordered.values())),
        aggregation=next(iter(aucs)),
        unit="seconds" if clock.dated else "units",
        window=clock.size(plan.window),
        suggested_window=clock.size(plan.suggested_window),
        max_window=plan.max_window and clock.size(plan.max_window),
        margin=clock.size(plan.margin),
        after=None if np.isinf(plan.after) else clock.moment(plan.after),
        positives=own.positives,
        negatives=own.negatives,
        samples=own.samples,
        roc=own.roc,
        thresholds=own.thresholds,
        events=events,
        windows=_window_table(plan, windows, subject),
        lengths=[
            Length(
                **counts.model_dump(),
                window=clock.size(length),
                label=clock.say(length),
                best={
                    how: None if np.isnan(t[:, i]).all() else detectors[np.nanargmax(t[:, i])].name
                    for how, t in aucs.items()
                },
            )
            for i, (length, counts) in enumerate(zip(plan.lengths, subject.counts, strict=True))
        ],
        detectors=detectors,
        comparisons={how: found for how, found in comparisons.items() if found},
        charts=[
            Chart(
                name=name,
                surface=ordered[name].surface,
                beats=ordered[name].beats,
                line=_line(name, trial_of(name)),
            )
            for name in dict.fromkeys([*list(ordered)[:_CHARTED], own.name])
        ],
        warnings=[*entrants.notes, *plan.cautions(), *_cautions(events, detectors, own)],
    )


def _reason(judged: Judged, plan: Plan) -> str | None:
    suggestion = plan.clock.say(plan.suggested_window)
    if not judged.positives:
        first, last = map(plan.clock.name, plan.period)
        return (
            f"No score lies within {plan.clock.say(plan.window)} before an event. The scores run "
            f"from {first} to {last}: check the events' times, or give a longer window."
        )
    if not judged.negatives:
        return f"Every window is positive. Give a shorter window, such as {suggestion}."
    return None


def _events(plan: Plan, windows: Windows, subject: Standing) -> list[Event]:
    sizes, clock = np.zeros(len(plan.events), dtype=np.intp), plan.clock
    sizes[windows.event[windows.positive]] = windows.sizes[windows.positive]
    columns = clock.moments(plan.events), plan.ends, sizes.tolist(), subject.beats
    return [
        Event(
            start=start,
            end=None if np.isnan(end) else clock.moment(end),
            samples=size,
            beats=beats,
        )
        for start, end, size, beats in zip(*columns, strict=True)
    ]


def _window_table(plan: Plan, windows: Windows, subject: Standing) -> WindowTable:
    return WindowTable.model_construct(
        event=windows.event.tolist(),
        k=list(map(int, windows.k.tolist())),
        start=plan.clock.moments(windows.starts),
        end=plan.clock.moments(windows.ends),
        size=windows.sizes.tolist(),
        score=subject.scores.tolist(),
        positive=windows.positive.tolist(),
    )


def _line(name: str, trial: Trial) -> Line:
    """Of many scores, the lowest and the highest in each of so many stretches of time."""
    times, scores = trial.times, trial.scores
    if len(times) > 2 * BUCKETS:
        cuts = np.linspace(times[0], times[-1], BUCKETS, endpoint=False)
        firsts = np.unique(np.searchsorted(times, cuts))
        both = [extreme.reduceat(scores, firsts) for extreme in (np.minimum, np.maximum)]
        times, scores = times[firsts].repeat(2), np.ravel(both, order="F")
    x = times / (1000 if trial.plan.clock.dated else 1)
    return Line(name=name, x=x.tolist(), y=[float(f"{each:.8g}") for each in scores.tolist()])


def _cautions(events: Sequence[Event], detectors: Sequence[Judged], own: Judged) -> Iterator[str]:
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
