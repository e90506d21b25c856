"""`uoms evaluate`: which detectors warned before known failures."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uoms._cli.commands.flags import AsJson, Server, flag, with_option_flags

commands = typer.Typer()


@commands.command()
@with_option_flags
def evaluate(
    options: dict[str, Any],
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
    as_json: AsJson = False,
    server: Server = None,
    export: Annotated[
        Path | None, flag("Write the winner to this .uoms file.", "With a selection")
    ] = None,
) -> None:
    """Find which candidates, or outside detectors, warned before known failures."""
    from uoms._cli.evaluate import run_evaluation

    run_evaluation(sources, events, options, server, out, export, as_json=as_json)
