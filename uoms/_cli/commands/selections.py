"""`uoms select` and `uoms review`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uoms._cli.commands.flags import Data, QueryUrl, Server, Sql, flag, with_option_flags
from uoms._cli.inputs import Input
from uoms.core.paths import expanded

commands = typer.Typer()

_OUT = Path("uoms-output")


@commands.command()
@with_option_flags
def select(
    options: dict[str, Any],
    file: Data = None,
    query: Sql = None,
    query_url: QueryUrl = None,
    out: Annotated[Path, flag("The folder for the results.")] = _OUT,
    server: Server = None,
) -> None:
    """Rank the detectors; write the ranking, the scores, the model and report.html."""
    source = Input(file, query, query_url)
    if server is not None:
        from uoms._cli.select import select_remotely

        return select_remotely(server, source, options, expanded(out))
    from uoms.core.limits import Limits
    from uoms.selection.execution.pool import Pool
    from uoms.selection.steps.libraries import preload

    # The children import their libraries while this process imports its own.
    with Pool(Limits.from_environment()) as pool:
        preload("uoms._cli.select")
        from uoms._cli.select import select_locally

        return select_locally(source, options, expanded(out), pool)


@commands.command()
def review(
    folder: Annotated[Path, typer.Argument(help="The --out of `uoms select`.")] = _OUT,
    n: Annotated[int, typer.Option("-n", "--n", help="Questions in a round.")] = 5,
    verdict: Annotated[
        list[str] | None,
        flag(
            "Ask nothing, and take this: 17=anomaly, 40-60=normal, invoice=A-204=anomaly or "
            "17=unknown; repeat."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Only print the questions.")] = False,
    as_list: Annotated[
        bool, typer.Option("--list", help="Ask nothing, and list the verdicts in force.")
    ] = False,
) -> None:
    """Give verdicts on the rows that teach most. Each round updates the files in FOLDER."""
    from uoms._cli.review import review_folder

    review_folder(expanded(folder), n, verdict or [], as_json=as_json, as_list=as_list)
