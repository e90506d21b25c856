"""`uoms inspect` and `uoms diagnose`: what the data holds."""

from typing import Any

import typer

from uoms._cli.commands.flags import AsJson, Data, QueryUrl, Sql, with_option_flags
from uoms._cli.inputs import Input

commands = typer.Typer()


@commands.command()
@with_option_flags
def inspect(
    options: dict[str, Any],
    file: Data = None,
    query: Sql = None,
    query_url: QueryUrl = None,
    as_json: AsJson = False,
) -> None:
    """Show how the data is read, and what each column would be used for."""
    from uoms._cli.display import show_json, show_profile
    from uoms.selection.options.schema import parse_options
    from uoms.selection.steps.intake import survey_source

    found = survey_source(Input(file, query, query_url).data(), parse_options(options)).survey
    # The profile is how a user finds out why a selection was refused, so it is still shown.
    profile = found.with_errors_as_warnings()
    if as_json:
        show_json(profile.model_dump(mode="json"))
    else:
        show_profile(profile)


@commands.command()
@with_option_flags
def diagnose(
    options: dict[str, Any],
    file: Data = None,
    query: Sql = None,
    query_url: QueryUrl = None,
    as_json: AsJson = False,
) -> None:
    """Test each sensor for stationarity, and show the ones that repeat another."""
    from uoms._cli.display import show_diagnostics, show_json
    from uoms.analyses.diagnostics import sensors
    from uoms.selection.options.schema import parse_options
    from uoms.table_io.read import read_table

    parsed = parse_options(options)
    table = read_table(Input(file, query, query_url).data(), parsed)
    found = sensors.diagnose(table, parsed)
    if as_json:
        show_json(found.model_dump(mode="json"))
    else:
        show_diagnostics(found)
