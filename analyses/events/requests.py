"""What a service asks of a child process for an event evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uoms.analyses.events.evaluation.run import evaluate_scores
from uoms.analyses.events.evaluation.selection_evaluator import SelectionEvaluator
from uoms.analyses.events.options import EventOptions, parse_event_options
from uoms.core.errors import InputError
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object

EXAMPLE = (
    'Send JSON such as {"times": […], "scores": […], "events": […], "window": "6h"}, with '
    '"selection_id" in place of times and scores if you have one.'
)


@dataclass(frozen=True)
class RawEventRequest:
    """An unparsed request. Its file holds the events, or the scores if a field has the events."""

    fields: Mapping[str, Any]
    file: Path | None = None
    unread: Path | None = None
    """A JSON body with more fields, too large to be parsed beside other requests."""

    def open(self, limits: SizeLimits) -> tuple[dict[str, Any], EventOptions]:
        """Return whichever of `times`, `scores` and `events` were given, and the options."""
        fields = dict(self.fields)
        if self.unread is not None:
            if (body := json_object(self.unread.read_bytes(), limits)) is None:
                raise InputError(f"The body is not valid JSON. {EXAMPLE}")
            fields |= body
        if fields.pop("selection_id", None) is not None:
            raise InputError('With "selection_id", send no scores, and this many events as a file.')
        data = {name: fields.pop(name, None) for name in ("times", "scores", "events")}
        data = {n: _as_data(n, each, limits) for n, each in data.items() if each is not None}
        if self.file is not None:
            if {"events", "scores"} <= data.keys():
                raise InputError('Give "scores" and "events" as fields or one as a file, not both.')
            data["scores" if "events" in data else "events"] = self.file
        if "events" not in data:
            raise InputError(f'"events" is missing. {EXAMPLE}')
        return data, parse_event_options(fields)


def _as_data(name: str, given: Any, limits: SizeLimits) -> object:
    """Parse a form's field, which holds JSON or one value."""
    if isinstance(given, str) and given.lstrip()[:1] in ("[", "{"):
        body = json_object(b'{"field": %s}' % given.encode(errors="replace"), limits)
        if body is None:
            raise InputError(f'"{name}" is not valid JSON.')
        given = body["field"]
    return given if isinstance(given, list | dict) else [given]


def evaluate_given_scores(request: RawEventRequest, limits: SizeLimits) -> bytes:
    data, options = request.open(limits)
    if "scores" not in data:
        raise InputError(f'Give "times" and "scores", or "selection_id". {EXAMPLE}')
    result = evaluate_scores(data["scores"], data.get("times"), data["events"], options, limits)
    return result.model_dump_json().encode()


def is_in_utc(workspace: Workspace, _: RevisionFiles) -> bool:
    """Tell whether a selection's times had a zone, or were said to be in UTC by `timezone`."""
    request = workspace.request.read()
    if (timeline := request.timeline) is None:
        return False
    zoned = (each.zoned for each in request.profile.columns if each.name == timeline.time_column)
    return timeline.timezone is not None or any(zoned)


def _open(cache: RowScoreCache, request: RawEventRequest, limits: SizeLimits) -> SelectionEvaluator:
    data, options = request.open(limits)
    if data.keys() != {"events"}:
        raise InputError('Give "selection_id" or "times" and "scores", not both.')
    return SelectionEvaluator.open(cache, data["events"], options, limits)


def check_selection(
    cache: RowScoreCache, request: RawEventRequest, limits: SizeLimits
) -> list[str]:
    """Raise what an evaluation would, or return the entries that the cache lacks for it."""
    entries = cache.entries(_open(cache, request, limits).spec.options.candidates)
    return [each for each in entries if not cache.is_settled(each)]


def evaluate_selection(cache: RowScoreCache, request: RawEventRequest, limits: SizeLimits) -> bytes:
    return _open(cache, request, limits).run().model_dump_json().encode()
