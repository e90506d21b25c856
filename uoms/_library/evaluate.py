"""Judges a selection's candidates, or outside scores, by the times of known failures."""

from pathlib import Path
from typing import Any

from uoms._library.events import EventEvaluation
from uoms._library.groups import GroupedSelection
from uoms.analyses.events.evaluation.run import evaluate_scores
from uoms.analyses.events.inputs.event_lists import events_source
from uoms.analyses.events.options import parse_event_options
from uoms.core.errors import InputError
from uoms.table_io.base.size_limits import LOCAL_LIMITS


def evaluate_events(
    scores: object, events: object, *, times: object = None, **options: Any
) -> EventEvaluation:
    """Find which detectors scored high shortly before known failures.

    `scores` is a selection; or a table or file with a time axis and a column for each detector;
    or, with `times`, a list or array of scores, or a dict of them by name. `events` is a list of
    start times or of (start, end) pairs, a table or a file.
    For the options, see docs/how-to/events.md.
    """
    if isinstance(scores, GroupedSelection):
        raise InputError("Each group has its own candidates. Give one of the selection's children.")
    if hasattr(type(scores), "evaluate_events"):
        if times is not None:
            raise InputError("A selection has its own times. Leave times out.")
        found: EventEvaluation = scores.evaluate_events(events, **options)  # type: ignore[attr-defined]
        return found
    if isinstance(scores, str):
        scores = Path(scores)
    elif times is None and isinstance(scores, list | tuple) and {*map(type, scores)} == {str}:
        scores = list(map(Path, scores))
    source, parsed = events_source(events), parse_event_options(options)
    return EventEvaluation(evaluate_scores(scores, times, source, parsed, LOCAL_LIMITS))
