"""`uoms evaluate`: which detectors warned before known failures."""

from pathlib import Path
from typing import Annotated

import typer

from uoms._cli.commands import flags
from uoms._cli.commands.flags import flag, panel, taking

commands = typer.Typer()

_WITH_A_SELECTION = "With a selection"

_DETECTORS = panel(
    None,
    detector=(str, "The one to describe in full."),
    candidates=(list[str], "Judge only these."),
)
_WINDOWS = panel(
    "Windows",
    window=(str, "How long before an event a warning counts: 6h (default), auto."),
    aggregation=(list[str], "mean (default), median, max, ccdf, nab, nab_sum or all."),
    lengths=(list[str], "For the surface: 1h,6h,2d."),
    length_count=(int, "Or so many, evenly spaced."),
    margin=(str, "Left out after an event's end: 30min."),
    pool_negatives=(bool, "One negative window for each event."),
    after=(str, "Judge only the time after this."),
)
_SCORES = panel(
    "Scores and alarms",
    invert=(bool, "Lower scores are the more anomalous."),
    tau=(float, "ccdf counts the scores above this."),
    alpha=(float, "Make alarms at this level, 0 to 1."),
    non_trigger=(str, "After an alarm, drop others so long."),
    counter_window=(str, "The counter filter's time."),
    counter_alarms=(int, "Keep an alarm only if that time holds more than this many."),
    gamma=(float, "What a hit alone earns in range recall."),
)
_SELECTION = panel(
    _WITH_A_SELECTION,
    hindsight=(bool, "Let scores read the rows after them."),
    xgbod=(bool, "Also train XGBOD on the earlier events."),
)
_FILES = panel(
    "Files",
    start_column=(str, "The events' start times."),
    end_column=(str, "The events' end times."),
    events_timezone=(str, "The zone of event times that name none: Europe/Berlin."),
    scores_timezone=(str, "The same for the scores or log."),
    time_column=(str, "The scores' time axis."),
    scores_reading=(list[str], "The flags below are for the events; for scores, sheet=2."),
)


@commands.command()
@taking(_DETECTORS, _WINDOWS, _SCORES, _SELECTION, _FILES, flags.READING)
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
        flag("A file of failure times, or times with commas; repeat for more times."),
    ],
    out: Annotated[Path | None, flag("A folder for the tables and plots.")] = None,
    as_json: flags.AsJson = False,
    server: flags.Server = None,
    export: Annotated[
        Path | None, flag("Write the winner to this .uoms file.", _WITH_A_SELECTION)
    ] = None,
) -> None:
    """Find which candidates, or outside detectors, warned before known failures."""
    from uoms._cli.evaluating import Wanted, judge

    judge(sources, events, flags.given(context), server, Wanted(out, export, as_json))
