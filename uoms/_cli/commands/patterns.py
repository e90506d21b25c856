"""`uoms patterns`: unusual days and weeks."""

from pathlib import Path
from typing import Annotated

import typer

from uoms._cli.commands import flags
from uoms._cli.commands.flags import flag, only, panel, taking

commands = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
commands.add_typer(
    _commands, name="patterns", help="Find a sensor's unusual days or weeks, and reuse the model."
)

_Model = Annotated[Path, typer.Argument(help="A patterns.json, or its folder.")]
_Folder = Annotated[Path | None, flag("A folder for the frames, the model and the charts.")]
_NewModel = Annotated[Path, flag("The file for the new model.")]
_THRESHOLD = "The distance beyond which a frame is an anomaly."

_JUDGING = panel(
    None,
    column=(str, "The sensor; by default the first."),
    closed=(list[str], "Such as sun,2025-12-24..2026-01-06; repeat for more."),
    timezone=(str, "Such as Europe/Rome, for times with a zone or in UTC."),
    linkage=(str, "Groups anomalies: average (default), single or complete."),
)
_LEARNING = panel(
    None,
    exclude=(list[str], "Known anomalies: dates or frame numbers."),
    learn_closed=(bool, "Learn from the closed dates too."),
    threshold=(float, _THRESHOLD),
)
_WORDS = panel(
    "Frames as words",
    frame=(str, "day, week, a time such as 8h, or steps."),
    word_length=(int, "24, or 168 for a week."),
    alphabet=(int, "3 to 20 letters: 6, or 8 for a week."),
    scope=(str, "Normalise by frame, week, month or series."),
    smoothing=(float, "A Gaussian filter's σ, in steps."),
    flat=(float, "A smaller deviation is none; 0.01."),
)
_VOTE = panel(
    "Clustering and the vote",
    rounds=(int, "20 by default."),
    quorum=(int, "Rounds that make a frame a voter; half."),
    sample_share=(float, "Of the frames, for a round; 0.7."),
    iterations=(int, "Of k-means; 10."),
    max_clusters=(int, "Try from 1 to this many; 5."),
    clusters=(int, "Try only this many."),
    min_cluster_share=(float, "Drop smaller clusters; 0.1."),
    keep_distant=(bool, "Several unlike shapes are normal."),
    seed=(int, "0 by default."),
)
_COLUMNS = only(flags.COLUMNS, "time_column", "ignore") | panel(
    "Columns",
    group_by=(str, "The column that names the machine."),
    group=(str, "With --group-by: the value to look at."),
)


@_commands.command()
@taking(_JUDGING, _LEARNING, _WORDS, _VOTE, _COLUMNS, flags.TIME_GRID, flags.READING)
def find(
    context: typer.Context, file: flags.File, out: _Folder = None, as_json: flags.AsJson = False
) -> None:
    """Find the usual shapes of a sensor's frames, and print the frames that are far from them."""
    from uoms._cli.pattern_display import check_folder, report
    from uoms.analyses.patterns.finding import find_patterns
    from uoms.analyses.patterns.options import FindOptions, parse_pattern_options

    check_folder(out, file)
    findings = find_patterns(file, parse_pattern_options(flags.given(context), FindOptions))
    report(findings, out, as_json=as_json)


@_commands.command()
@taking(_JUDGING, _COLUMNS, flags.TIME_GRID, flags.READING)
def apply(
    context: typer.Context,
    model: _Model,
    file: flags.File,
    out: _Folder = None,
    as_json: flags.AsJson = False,
) -> None:
    """Judge another period or sensor by a saved model."""
    from uoms._cli.pattern_display import check_folder, report
    from uoms._library.patterns import load_patterns
    from uoms.analyses.patterns.finding import apply_patterns
    from uoms.analyses.patterns.options import ApplyOptions, parse_pattern_options

    asked = parse_pattern_options(flags.given(context), ApplyOptions)
    check_folder(out, file, loaded := load_patterns(model))
    report(apply_patterns(loaded._saved, file, asked), out, as_json=as_json)


@_commands.command()
def show(model: _Model) -> None:
    """Print a model's settings, its patterns and the distances between them."""
    from uoms._cli.pattern_display import show_model
    from uoms._library.patterns import load_patterns

    show_model(load_patterns(model)._saved)


@_commands.command()
def merge(
    models: Annotated[list[Path], typer.Argument(help="The patterns.json of several sensors.")],
    out: _NewModel,
    threshold: Annotated[float | None, flag("By default the first model's.")] = None,
) -> None:
    """Make one model with the patterns of several."""
    from uoms._cli.pattern_display import write_model
    from uoms._library.patterns import load_patterns

    write_model(load_patterns(models[0]).merge(*models[1:], threshold=threshold), out)


@_commands.command()
def edit(
    model: _Model,
    out: _NewModel,
    remove: Annotated[list[str] | None, flag("A pattern, or its number; repeat.")] = None,
    add: Annotated[list[str] | None, flag("A word to take as usual; repeat.")] = None,
    threshold: Annotated[float | None, flag(_THRESHOLD)] = None,
) -> None:
    """Remove or add patterns, or set the threshold."""
    from uoms._cli.pattern_display import write_model
    from uoms._library.patterns import load_patterns

    edited = load_patterns(model).edit(remove=remove or (), add=add or (), threshold=threshold)
    write_model(edited, out)
