"""The work of `uoms replay`, and what it prints."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from uoms._cli.display import show_json, show_table
from uoms._cli.event_times import parse_events
from uoms._cli.inputs import Input, require_model_first
from uoms._cli.terminal import echo, print_warnings
from uoms._library.model import load
from uoms.analyses.events.time_axis import format_moment, length_in_words
from uoms.core.errors import InputError
from uoms.core.full_install import require_full_install
from uoms.serving.streams.replay import ReplayedEvent, ReplayedIncident, ReplayResult

_LISTED = 30


def run_replay(
    model: str,
    source: Input,
    events: Sequence[str],
    options: dict[str, Any],
    server: str | None,
    stream: str | None,
    *,
    as_json: bool,
) -> None:
    if stream is not None and server is None:
        raise InputError("--stream names a service's stream. Give --server too.")
    failures = parse_events(events) if events else None
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        if server is None:
            require_model_first("replay", Path(model), source.file or "FILE")
            found = load(model).replay(source.data(), failures, **options)
        else:
            require_full_install("--server")
            from uoms._cli.remote import connected

            with connected(server) as client:
                found = client.replay(model, source.data(), failures, stream=stream, **options)
    result = ReplayResult.model_validate(found.details)
    print_warnings(result.warnings)
    if as_json:
        show_json(found.details)
    else:
        _show(result)


def _show(result: ReplayResult) -> None:
    count, dated = len(result.incidents), result.weeks is not None
    if count:
        verdict = ["known failure"] * (result.events_found is not None)
        headings = ["#", "kind", "start", "end", "score", "sensors", *verdict]
        show_table(headings, (_cells(each)[: len(headings)] for each in result.incidents[:_LISTED]))
    if count > _LISTED:
        echo(f"And {count - _LISTED:,} more; --json lists them all.")
    kinds = ", ".join(f"{number:,} {kind}" for kind, number in result.counts.items())
    echo(
        f"Incidents in {result.rows:,} rows: {count:,}{f' ({kinds})' * bool(count)}"
        f"{_weekly(result.incidents_per_week)}. In alarm {result.time_in_alarm:.1%} of the time."
    )
    if result.events_found is not None:
        rows = [
            [format_moment(e.start_time), e.incident, _lead(e, dated)]
            for e in result.events[:_LISTED]
        ]
        show_table(["failure", "incident", "alert"], rows)
        echo(
            f"Failures found: {result.events_found:,} of {len(result.events):,}. False incidents: "
            f"{result.false_incidents:,}{_weekly(result.false_incidents_per_week)}."
        )


def _cells(each: ReplayedIncident) -> list[object]:
    return [
        each.id,
        each.kind,
        format_moment(each.start_time),
        "still open" if each.end_time is None else format_moment(each.end_time),
        None if each.score is None else f"{each.score:.3g}",
        ", ".join(driver.column for driver in each.drivers),
        None if each.explained is None else "yes" if each.explained else "no",
    ]


def _weekly(rate: float | None) -> str:
    return f", or {float(f'{rate:.3g}'):,g} a week" if rate else ""


def _lead(event: ReplayedEvent, dated: bool) -> str:
    if not event.lead:
        return "missed" if event.lead is None else "at its start"
    return (
        f"{length_in_words(abs(event.lead), dated=dated)} {'early' if event.lead > 0 else 'late'}"
    )
