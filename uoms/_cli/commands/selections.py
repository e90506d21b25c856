"""`uoms select` and `uoms review`."""

from pathlib import Path
from typing import Annotated

import typer

from uoms._cli.commands import flags
from uoms._cli.commands.flags import flag, panel, taking
from uoms.core.paths import expanded

commands = typer.Typer()

_CHOICE = panel(
    None,
    method=(str, "auto (default) or classic."),
    preset=(str, "fast, balanced (default) or thorough."),
    candidates=(list[str], "Names with commas, or JSON."),
    aggregation=(str, "The leading order: auto, kemeny, borda, robust_borda or avg."),
    centrality=(str, "round_robin (default), majority_vote, sampling or score_correlation."),
    injection=(str, "mix (default), spike, scale or growing."),
    weights=(str, "Of centrality, injection and cohesion: 2,1,1."),
    robust_borda_k=(int, "Places that earn points."),
    contamination=(str, "A share, gamma_gmm, iqr, zscore, elbow, own or auto (default)."),
    device=(str, "auto (default), cpu or cuda."),
    refit=(bool, "Train the recommended model again on all rows."),
    train_rows=(int, "Learn from this many leading rows."),
    budget_seconds=(float, "Rank what has finished by then."),
    seed=(int, "0 by default."),
)
_PROCESS = panel(
    "Learning from a clean period",
    pipeline=(str, "Preprocessing: row-wise, time-aware, auto, or JSON."),
    grid=(str, "Tune this candidate's pipeline and training; or JSON."),
    percentile=(float, "With elbow, the least threshold; 95 by default."),
)


@commands.command()
@taking(_CHOICE, _PROCESS, flags.COLUMNS, flags.SERIES, flags.READING)
def select(
    context: typer.Context,
    file: flags.File,
    out: Annotated[Path, flag("The folder for the results.")] = Path("uoms-output"),
    server: flags.Server = None,
) -> None:
    """Rank the detectors; write the ranking, the scores, the model and report.html."""
    if server is not None:
        from uoms._cli.selecting import select_on

        return select_on(server, file, flags.given(context), expanded(out))
    from uoms.core.limits import Limits
    from uoms.selection.execution.pool import Pool

    # The children import their libraries while this process imports its own.
    with Pool(Limits.from_environment()) as pool:
        from uoms._cli.selecting import select_here

        return select_here(file, flags.options(context), expanded(out), pool)


@commands.command()
def review(
    folder: Annotated[Path, typer.Argument(help="The --out of `uoms select`.")] = Path(
        "uoms-output"
    ),
    n: Annotated[int, typer.Option("-n", "--n", help="Questions in a round.")] = 5,
    verdict: Annotated[
        list[str] | None,
        flag("Ask nothing, and take this: 17=anomaly, 40-60=normal or 17=unknown; repeat."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Only print the questions.")] = False,
) -> None:
    """Give verdicts on the rows that teach most. Each round updates the files in FOLDER."""
    from uoms._cli.reviewing import review_folder

    review_folder(expanded(folder), n, verdict or [], as_json=as_json)
