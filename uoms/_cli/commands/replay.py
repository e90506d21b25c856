"""`uoms replay`: the incidents that a past log would have raised."""

from typing import Annotated, Any

import typer

from uoms._cli.commands.flags import AsJson, Data, QueryUrl, Server, Sql, flag, with_option_flags
from uoms._cli.inputs import Input

commands = typer.Typer()


@commands.command()
@with_option_flags
def replay(
    options: dict[str, Any],
    model: Annotated[str, typer.Argument(help="A model file; with --server, a deployment.")],
    file: Data = None,
    query: Sql = None,
    query_url: QueryUrl = None,
    events: Annotated[
        list[str] | None,
        flag("A file of failure times, or times with commas; repeat for more.", "Known failures"),
    ] = None,
    as_json: AsJson = False,
    server: Server = None,
    stream: Annotated[
        str | None, flag("With --server: use this stream's model and settings.")
    ] = None,
) -> None:
    """Run a past log through a model and alarm settings: which incidents, how often, how early."""
    from uoms._cli.replay import run_replay

    source = Input(file, query, query_url)
    run_replay(model, source, events or [], options, server, stream, as_json=as_json)
