"""`uoms inspect` and `uoms diagnose`: what a file holds."""

from typing import Any

import typer

from uoms._cli.commands.flags import AsJson, File, with_option_flags

commands = typer.Typer()


@commands.command()
@with_option_flags
def inspect(options: dict[str, Any], file: File, as_json: AsJson = False) -> None:
    """Show how a file is read, and what each column would be used for."""
    from uoms._cli.display import show_json, show_profile
    from uoms.selection.options.schema import parse_options
    from uoms.selection.steps.intake import survey_table
    from uoms.table_io.read import read_table

    parsed = parse_options(options)
    # The profile is how a user finds out why a selection was refused, so it is still shown.
    profile = survey_table(read_table(file, parsed), parsed).with_errors_as_warnings()
    if as_json:
        show_json(profile.model_dump(mode="json"))
    else:
        show_profile(profile)


@commands.command()
@with_option_flags
def diagnose(options: dict[str, Any], file: File, as_json: AsJson = False) -> None:
    """Test each sensor for stationarity, and show the ones that repeat another."""
    from uoms._cli.display import show_diagnostics, show_json
    from uoms.analyses.diagnostics import sensors
    from uoms.selection.options.schema import parse_options
    from uoms.table_io.read import read_table

    parsed = parse_options(options)
    found = sensors.diagnose(read_table(file, parsed), parsed)
    if as_json:
        show_json(found.model_dump(mode="json"))
    else:
        show_diagnostics(found)
