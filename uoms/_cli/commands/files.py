"""`uoms inspect` and `uoms diagnose`: what a file holds."""

import typer

from uoms._cli.commands import flags
from uoms._cli.commands.flags import only, panel, taking

commands = typer.Typer()


@commands.command()
@taking(flags.COLUMNS, flags.SERIES, flags.READING)
def inspect(context: typer.Context, file: flags.File, as_json: flags.AsJson = False) -> None:
    """Show how a file is read, and what each column would be used for."""
    from uoms._cli.display import show_json, show_profile
    from uoms.selection.steps.intake import look_over
    from uoms.table_io.read import read_table

    options = flags.options(context)
    # The profile is how a user finds out why a selection was refused, so it is still shown.
    profile = look_over(read_table(file, options), options).with_errors_as_warnings()
    if as_json:
        show_json(profile.model_dump(mode="json"))
    else:
        show_profile(profile)


@commands.command()
@taking(
    panel(
        None,
        pipeline=(str, "Apply this pipeline's filters first."),
        train_rows=(int, "Only this many leading rows."),
    ),
    only(flags.COLUMNS, "time_column", "ignore", "keep", "column_types"),
    flags.TIME_GRID,
    flags.GAPS,
    flags.READING,
)
def diagnose(context: typer.Context, file: flags.File, as_json: flags.AsJson = False) -> None:
    """Test each sensor for stationarity, and show the ones that repeat another."""
    from uoms._cli.display import show_diagnostics, show_json
    from uoms.analyses.diagnostics import sensors
    from uoms.table_io.read import read_table

    options = flags.options(context)
    found = sensors.diagnose(read_table(file, options), options)
    if as_json:
        show_json(found.model_dump(mode="json"))
    else:
        show_diagnostics(found)
