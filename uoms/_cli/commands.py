"""The commands that work on files. Each imports what it needs late, so that --help is quick."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from uoms._cli import flags
from uoms._cli.administration import administration
from uoms._cli.ensembles import looking_inside
from uoms._cli.evaluating import evaluating
from uoms._cli.exporting import exporting
from uoms._cli.patterns import patterns
from uoms._cli.text import say

if TYPE_CHECKING:
    from selection.options import Options

commands = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _flag(help_text: str) -> Any:
    return typer.Option(help=help_text)


def _given(context: typer.Context) -> dict[str, Any]:
    """The selection options among the running command's flags."""
    from selection.options import Options

    flagged = context.params.items()
    return {k: v for k, v in flagged if k in Options.model_fields and v not in ((), [], None)}


def _options(context: typer.Context) -> "Options":
    from selection.options import parse_options

    return parse_options(_given(context))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("uoms"))
        raise typer.Exit


@commands.callback()
def uoms(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Rank anomaly detectors on data without labels, and export the best."""


@commands.command()
def select(
    context: typer.Context,
    file: flags.File,
    out: Annotated[Path, _flag("The folder for the results.")] = Path("uoms-output"),
    server: flags.Server = None,
    method: Annotated[str | None, _flag("auto (default) or classic.")] = None,
    preset: Annotated[str | None, _flag("fast, balanced (default) or thorough.")] = None,
    candidates: Annotated[list[str] | None, _flag("Names with commas, or JSON.")] = None,
    aggregation: Annotated[
        str | None, _flag("The leading order: auto, kemeny, borda, robust_borda or avg.")
    ] = None,
    centrality: Annotated[
        str | None, _flag("round_robin (default), majority_vote, sampling or score_correlation.")
    ] = None,
    injection: Annotated[str | None, _flag("mix (default), spike, scale or growing.")] = None,
    weights: Annotated[str | None, _flag("Of centrality, injection and cohesion: 2,1,1.")] = None,
    robust_borda_k: Annotated[int | None, _flag("Places that earn points.")] = None,
    contamination: Annotated[
        str | None, _flag("A share, gamma_gmm, iqr, zscore, elbow, own or auto (default).")
    ] = None,
    device: Annotated[str | None, _flag("auto (default), cpu or cuda.")] = None,
    refit: Annotated[bool, _flag("Train the recommended model again on all rows.")] = False,
    train_rows: Annotated[int | None, _flag("Learn from this many leading rows.")] = None,
    budget_seconds: Annotated[float | None, _flag("Rank what has finished by then.")] = None,
    seed: Annotated[int | None, _flag("0 by default.")] = None,
    pipeline: flags.Pipeline = None,
    grid: flags.Grid = None,
    percentile: flags.Percentile = None,
    kind: flags.Kind = None,
    time_column: flags.TimeColumn = None,
    ignore: flags.Ignore = None,
    keep: flags.Keep = None,
    column_types: flags.ColumnTypes = None,
    label_column: flags.LabelColumn = None,
    training_labels: flags.TrainingLabels = None,
    group_by: flags.GroupBy = None,
    sensor_column: flags.SensorColumn = None,
    value_column: flags.ValueColumn = None,
    step: flags.Step = None,
    combine: flags.Combine = None,
    max_gap: flags.MaxGap = None,
    fill: flags.Fill = None,
    min_coverage: flags.MinCoverage = None,
    period: flags.Period = None,
    causal: flags.Causal = False,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Rank the detectors; write the ranking, the scores, the model and report.html."""
    if server is not None:
        from uoms._cli.selecting import select_on

        return select_on(server, file, _given(context), out.expanduser())
    from selection.execution.limits import Limits
    from selection.execution.pool import Pool

    # The children import their libraries while this process imports its own.
    with Pool(Limits.from_environment()) as pool:
        from uoms._cli.selecting import select_here

        return select_here(file, _options(context), out.expanduser(), pool)


@commands.command()
def review(
    folder: Annotated[Path, typer.Argument(help="The --out of `uoms select`.")] = Path(
        "uoms-output"
    ),
    n: Annotated[int, typer.Option("-n", "--n", help="Questions in a round.")] = 5,
    verdict: Annotated[
        list[str] | None,
        _flag("Ask nothing, and take this: 17=anomaly, 40-60=normal or 17=unknown; repeat."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Only print the questions.")] = False,
) -> None:
    """Give verdicts on the rows that teach most. Each round updates the files in FOLDER."""
    from uoms._cli.reviewing import review_folder

    review_folder(folder.expanduser(), n, verdict or [], as_json=as_json)


@commands.command()
def score(
    context: typer.Context,
    model: Annotated[Path, typer.Argument(help="A model file.")],
    file: flags.File,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Print a model's scores of a file's rows, as CSV."""
    from detectors.model_file import unpack
    from selection.score_formats import to_csv
    from table_io.read import read_table

    loaded = unpack(model)
    scores, warnings = loaded.score(read_table(file, _options(context), loaded.expected))
    for warning in warnings:
        say(f"Warning: {warning}")
    sys.stdout.buffer.write(to_csv(scores))
    sys.stdout.buffer.flush()


@commands.command()
def inspect(
    context: typer.Context,
    file: flags.File,
    as_json: flags.AsJson = False,
    kind: flags.Kind = None,
    time_column: flags.TimeColumn = None,
    ignore: flags.Ignore = None,
    keep: flags.Keep = None,
    column_types: flags.ColumnTypes = None,
    label_column: flags.LabelColumn = None,
    training_labels: flags.TrainingLabels = None,
    group_by: flags.GroupBy = None,
    sensor_column: flags.SensorColumn = None,
    value_column: flags.ValueColumn = None,
    step: flags.Step = None,
    combine: flags.Combine = None,
    max_gap: flags.MaxGap = None,
    fill: flags.Fill = None,
    min_coverage: flags.MinCoverage = None,
    period: flags.Period = None,
    causal: flags.Causal = False,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Show how a file is read, and what each column would be used for."""
    from selection.intake import look_over
    from table_io.read import read_table
    from uoms._cli.display import show_json, show_profile

    options = _options(context)
    # The profile is how a user finds out why a selection was refused, so it is still shown.
    profile = look_over(read_table(file, options), options).with_errors_as_warnings()
    if as_json:
        show_json(profile.model_dump(mode="json"))
    else:
        show_profile(profile)


@commands.command()
def diagnose(
    context: typer.Context,
    file: flags.File,
    as_json: flags.AsJson = False,
    pipeline: Annotated[str | None, _flag("Apply this pipeline's filters first.")] = None,
    train_rows: Annotated[int | None, _flag("Only this many leading rows.")] = None,
    time_column: flags.TimeColumn = None,
    ignore: flags.Ignore = None,
    keep: flags.Keep = None,
    column_types: flags.ColumnTypes = None,
    sensor_column: flags.SensorColumn = None,
    value_column: flags.ValueColumn = None,
    step: flags.Step = None,
    combine: flags.Combine = None,
    max_gap: flags.MaxGap = None,
    fill: flags.Fill = None,
    min_coverage: flags.MinCoverage = None,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Test each sensor for stationarity, and show the ones that repeat another."""
    from selection.process import diagnostics
    from table_io.read import read_table
    from uoms._cli.diagnosing import show_diagnostics

    options = _options(context)
    show_diagnostics(diagnostics.diagnose(read_table(file, options), options), as_json=as_json)


@commands.command()
def detectors(as_json: flags.AsJson = False) -> None:
    """List the families, their settings and the named candidates."""
    from detectors.descriptions import describe_families
    from uoms._cli.display import show_families, show_json

    families = describe_families()
    if as_json:
        show_json([family.model_dump(mode="json") for family in families])
    else:
        show_families(families)


commands.add_typer(looking_inside)
commands.add_typer(evaluating)
commands.add_typer(patterns)
commands.add_typer(exporting)
commands.add_typer(administration)
