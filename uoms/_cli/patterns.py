"""`uoms patterns`: unusual days and weeks. Each command imports what it needs late."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uoms._cli import flags

_commands = typer.Typer(no_args_is_help=True)
patterns = typer.Typer()
patterns.add_typer(
    _commands, name="patterns", help="Find a sensor's unusual days or weeks, and reuse the model."
)


def _flag(help_text: str, panel: str | None = None) -> Any:
    return typer.Option(help=help_text, rich_help_panel=panel)


def _words(help_text: str) -> Any:
    return _flag(help_text, "Frames as words")


def _vote(help_text: str) -> Any:
    return _flag(help_text, "Clustering and the vote")


_Model = Annotated[Path, typer.Argument(help="A patterns.json.")]
_Folder = Annotated[Path | None, _flag("A folder for the frames, the model and the charts.")]
_NewModel = Annotated[Path, _flag("The file for the new model.")]
_Column = Annotated[str | None, _flag("The sensor; by default the first.")]
_Group = Annotated[str | None, _flag("With --group-by: the value to look at.", "Columns")]
_GroupBy = Annotated[str | None, _flag("The column that names the machine.", "Columns")]
_Timezone = Annotated[str | None, _flag("Such as Europe/Rome, for times with a zone or in UTC.")]
_Closed = Annotated[list[str] | None, _flag("Such as sun,2025-12-24..2026-01-06; repeat for more.")]
_Linkage = Annotated[str | None, _flag("Groups anomalies: average (default), single or complete.")]
_Threshold = Annotated[float | None, _flag("The distance beyond which a frame is an anomaly.")]


def _given(context: typer.Context) -> dict[str, Any]:
    own = ("file", "model", "out", "as_json")
    return {k: v for k, v in context.params.items() if k not in own and v not in ((), [], None)}


@_commands.command()
def find(
    context: typer.Context,
    file: flags.File,
    out: _Folder = None,
    as_json: flags.AsJson = False,
    column: _Column = None,
    closed: _Closed = None,
    exclude: Annotated[list[str] | None, _flag("Known anomalies: dates or frame numbers.")] = None,
    learn_closed: Annotated[bool, _flag("Learn from the closed dates too.")] = False,
    timezone: _Timezone = None,
    threshold: _Threshold = None,
    linkage: _Linkage = None,
    frame: Annotated[str | None, _words("day, week, a time such as 8h, or steps.")] = None,
    word_length: Annotated[int | None, _words("24, or 168 for a week.")] = None,
    alphabet: Annotated[int | None, _words("3 to 20 letters: 6, or 8 for a week.")] = None,
    scope: Annotated[str | None, _words("Normalise by frame, week, month or series.")] = None,
    smoothing: Annotated[float | None, _words("A Gaussian filter's σ, in steps.")] = None,
    flat: Annotated[float | None, _words("A smaller deviation is none; 0.01.")] = None,
    rounds: Annotated[int | None, _vote("20 by default.")] = None,
    quorum: Annotated[int | None, _vote("Rounds that make a frame a voter; half.")] = None,
    sample_share: Annotated[float | None, _vote("Of the frames, for a round; 0.7.")] = None,
    iterations: Annotated[int | None, _vote("Of k-means; 10.")] = None,
    max_clusters: Annotated[int | None, _vote("Try from 1 to this many; 5.")] = None,
    clusters: Annotated[int | None, _vote("Try only this many.")] = None,
    min_cluster_share: Annotated[float | None, _vote("Drop smaller clusters; 0.1.")] = None,
    keep_distant: Annotated[bool, _vote("Several unlike shapes are normal.")] = False,
    seed: Annotated[int | None, _vote("0 by default.")] = None,
    time_column: flags.TimeColumn = None,
    ignore: flags.Ignore = None,
    group_by: _GroupBy = None,
    group: _Group = None,
    sensor_column: flags.SensorColumn = None,
    value_column: flags.ValueColumn = None,
    step: flags.Step = None,
    combine: flags.Combine = None,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Find the usual shapes of a sensor's frames, and print the frames that are far from them."""
    from selection.patterns.finding import find_patterns
    from selection.patterns.options import FindOptions, parse_pattern_options
    from uoms._cli.pattern_display import report

    findings = find_patterns(file, parse_pattern_options(_given(context), FindOptions))
    report(findings, out, as_json=as_json)


@_commands.command()
def apply(
    context: typer.Context,
    model: _Model,
    file: flags.File,
    out: _Folder = None,
    as_json: flags.AsJson = False,
    column: _Column = None,
    closed: _Closed = None,
    timezone: _Timezone = None,
    linkage: _Linkage = None,
    time_column: flags.TimeColumn = None,
    ignore: flags.Ignore = None,
    group_by: _GroupBy = None,
    group: _Group = None,
    sensor_column: flags.SensorColumn = None,
    value_column: flags.ValueColumn = None,
    step: flags.Step = None,
    combine: flags.Combine = None,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Judge another period or sensor by a saved model."""
    from selection.patterns.finding import apply_patterns
    from selection.patterns.options import ApplyOptions, parse_pattern_options
    from uoms._cli.pattern_display import report
    from uoms._library.patterns import load_patterns

    asked = parse_pattern_options(_given(context), ApplyOptions)
    report(apply_patterns(load_patterns(model)._saved, file, asked), out, as_json=as_json)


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
    threshold: Annotated[float | None, _flag("By default the first model's.")] = None,
) -> None:
    """Make one model with the patterns of several."""
    from uoms._cli.pattern_display import write_model
    from uoms._library.patterns import load_patterns

    write_model(load_patterns(models[0]).merge(*models[1:], threshold=threshold), out)


@_commands.command()
def edit(
    model: _Model,
    out: _NewModel,
    remove: Annotated[list[str] | None, _flag("A pattern, or its number; repeat.")] = None,
    add: Annotated[list[str] | None, _flag("A word to take as usual; repeat.")] = None,
    threshold: _Threshold = None,
) -> None:
    """Remove or add patterns, or set the threshold."""
    from uoms._cli.pattern_display import write_model
    from uoms._library.patterns import load_patterns

    edited = load_patterns(model).edit(remove=remove or (), add=add or (), threshold=threshold)
    write_model(edited, out)
