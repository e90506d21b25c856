"""The commands and their flags. Each imports what it needs late, so that --help is quick."""

from typing import Annotated

import typer

from uoms._cli.commands import (
    events,
    export,
    files,
    models,
    patterns,
    replay,
    score,
    selections,
    service,
)

_SKINNY_COMMANDS = {"score", "inspect", "threshold", "ensembles", "detectors", "replay", "patterns"}

commands = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for module in (selections, files, score, models, replay, events, export, patterns, service):
    commands.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        from uoms.core.distributions import own_distribution

        print(own_distribution().version)
        raise typer.Exit


@commands.callback()
def uoms(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Rank anomaly detectors on data without labels, and export the best."""
    if context.invoked_subcommand not in _SKINNY_COMMANDS:
        from uoms.core.full_install import require_full_install

        require_full_install(f"`uoms {context.invoked_subcommand}`")
