"""`uoms evaluate`: which detectors warned before known failures."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uoms._cli import flags

evaluating = typer.Typer()


def _in(panel: str, help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel=panel)


_WINDOWS, _SCORES, _SELECTION, _FILES = "Windows", "Scores and alarms", "With a selection", "Files"


@evaluating.command()
def evaluate(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(
            help="The --out of `uoms select`, or files of times and scores; with --server, a "
            "selection's id.",
        ),
    ],
    events: Annotated[
        list[str],
        typer.Option(help="A file of failure times, or times with commas; repeat for more times."),
    ],
    out: Annotated[Path | None, typer.Option(help="A folder for the tables and plots.")] = None,
    detector: Annotated[str | None, typer.Option(help="The one to describe in full.")] = None,
    candidates: Annotated[list[str] | None, typer.Option(help="Judge only these.")] = None,
    as_json: flags.AsJson = False,
    server: flags.Server = None,
    window: Annotated[
        str | None, _in(_WINDOWS, "How long before an event a warning counts: 6h (default), auto.")
    ] = None,
    aggregation: Annotated[
        list[str] | None, _in(_WINDOWS, "mean (default), median, max, ccdf, nab, nab_sum or all.")
    ] = None,
    lengths: Annotated[list[str] | None, _in(_WINDOWS, "For the surface: 1h,6h,2d.")] = None,
    length_count: Annotated[int | None, _in(_WINDOWS, "Or so many, evenly spaced.")] = None,
    margin: Annotated[str | None, _in(_WINDOWS, "Left out after an event's end: 30min.")] = None,
    pool_negatives: Annotated[bool, _in(_WINDOWS, "One negative window for each event.")] = False,
    after: Annotated[str | None, _in(_WINDOWS, "Judge only the time after this.")] = None,
    invert: Annotated[bool, _in(_SCORES, "Lower scores are the more anomalous.")] = False,
    tau: Annotated[float | None, _in(_SCORES, "ccdf counts the scores above this.")] = None,
    alpha: Annotated[float | None, _in(_SCORES, "Make alarms at this level, 0 to 1.")] = None,
    non_trigger: Annotated[str | None, _in(_SCORES, "After an alarm, drop others so long.")] = None,
    counter_window: Annotated[str | None, _in(_SCORES, "The counter filter's time.")] = None,
    counter_alarms: Annotated[
        int | None, _in(_SCORES, "Keep an alarm only if that time holds more than this many.")
    ] = None,
    gamma: Annotated[float | None, _in(_SCORES, "What a hit alone earns in range recall.")] = None,
    export: Annotated[Path | None, _in(_SELECTION, "Write the winner to this .uoms file.")] = None,
    hindsight: Annotated[bool, _in(_SELECTION, "Let scores read the rows after them.")] = False,
    xgbod: Annotated[bool, _in(_SELECTION, "Also train XGBOD on the earlier events.")] = False,
    start_column: Annotated[str | None, _in(_FILES, "The events' start times.")] = None,
    end_column: Annotated[str | None, _in(_FILES, "The events' end times.")] = None,
    events_timezone: Annotated[
        str | None, _in(_FILES, "The zone of event times that name none: Europe/Berlin.")
    ] = None,
    scores_timezone: Annotated[str | None, _in(_FILES, "The same for the scores or log.")] = None,
    time_column: Annotated[str | None, _in(_FILES, "The scores' time axis.")] = None,
    scores_reading: Annotated[
        list[str] | None, _in(_FILES, "The flags below are for the events; for scores, sheet=2.")
    ] = None,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Find which candidates, or outside detectors, warned before known failures."""
    from selection.events.options import EventOptions
    from uoms._cli.judging import Wanted, judge

    given = {k: v for k, v in context.params.items() if k in EventOptions.model_fields}
    options = {name: value for name, value in given.items() if value not in ((), [], None)}
    judge(sources, events, options, server, Wanted(out, export, as_json))
