"""`uoms score`: a step in a pipeline."""

from collections.abc import Iterator
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from uoms._cli.commands.flags import Data, ModelFile, QueryUrl, Sql, Top, flag, with_option_flags
from uoms._cli.inputs import STANDARD_STREAM, Input, require_model_first
from uoms._cli.terminal import echo, eprint, print_warnings
from uoms.core.errors import InputError
from uoms.core.paths import expanded

if TYPE_CHECKING:
    import pandas as pd

    from uoms.selection.results.pieces.scoring import Scoring
    from uoms.sql_io.writing import Destination

commands = typer.Typer()

_CONDITION_MET = 3
_output = partial(flag, panel="Output")


class Condition(StrEnum):
    ANOMALY = "anomaly"
    UNSCORED = "unscored"


@commands.command()
@with_option_flags
def score(
    options: dict[str, Any],
    model: ModelFile,
    file: Data = None,
    query: Sql = None,
    query_url: QueryUrl = None,
    top: Top = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Add the reasons for each flagged or --top row.")
    ] = False,
    out: Annotated[
        str | None, _output("Write a .csv, .parquet, .json or .jsonl file.", metavar="FILE")
    ] = None,
    out_table: Annotated[
        str | None, _output("Write this table: scores, or schema.scores.", metavar="TABLE")
    ] = None,
    out_url: Annotated[
        str | None,
        _output("Its database, if not that of --query-url.", metavar="URL", envvar="UOMS_OUT_URL"),
    ] = None,
    fail_on: Annotated[
        list[Condition] | None,
        _output(
            "Exit with 3 if a row is an anomaly, or unscored. Repeat for both.",
            metavar="anomaly|unscored",
        ),
    ] = None,
) -> None:
    """Score rows with a model. Print the scores as CSV, or write them to a file or a table."""
    from uoms._cli.score_outputs import ScoresFile, print_scores
    from uoms.core.spill import Spill
    from uoms.detectors.model.id_columns import names_in_scores
    from uoms.detectors.model.model_file import unpack
    from uoms.selection.options.schema import parse_options
    from uoms.selection.results.pieces.scoring import Wanted, score_source

    source, reading = Input(file, query, query_url), parse_options(options)
    require_model_first("score", model, file or "FILE")
    table = None if out_table is None else _destination(out_table, out_url or query_url)
    out_file = None
    if out is not None and out != STANDARD_STREAM:
        out_file = ScoresFile(Path(out), [model, *source.files(), *(table.files if table else ())])
    loaded = unpack(expanded(model))
    written = flagged = 0

    def lines() -> Iterator["pd.DataFrame"]:
        nonlocal written, flagged
        for frame in scoring.frames(top):
            written, flagged = written + len(frame), flagged + frame["is_anomaly"].sum()
            yield frame
        print_warnings(scoring.warnings)

    with ExitStack() as stack:
        scoring = stack.enter_context(
            score_source(loaded, source.data(), reading, Wanted(top, explain))
        )
        frames, fractions = lines(), None if top else scoring.has_fractions
        # The table comes first, since it is the likelier to refuse.
        if table is not None:
            spill = stack.enter_context(Spill["pd.DataFrame"]())
            for frame in frames:
                spill.add(frame)
            table.write_pieces(spill.read, [*names_in_scores(loaded.manifest.id_columns).values()])
            frames = spill.read()
        if out_file is not None:
            out_file.write(frames, fractions)
        if out == STANDARD_STREAM or (out is None and table is None):
            print_scores(frames, fractions)
        else:
            places = " and ".join(filter(None, (out, out_table and f"the table {out_table}")))
            echo(f"Wrote {written:,} rows, {flagged:,} flagged, to {places}")
    _exit_if_met(fail_on or [], scoring)


def _destination(table: str, url: str | None) -> "Destination":
    from uoms.core.full_install import require_full_install

    require_full_install("--out-table")
    from uoms.sql_io.writing import Destination

    if not url:
        raise InputError("--out-table needs a database. Give --out-url, or set UOMS_OUT_URL.")
    return Destination.parse(table, url)


def _exit_if_met(conditions: list[Condition], scoring: "Scoring") -> None:
    counts = {
        Condition.ANOMALY: (scoring.flagged, "flagged"),
        Condition.UNSCORED: (scoring.unscored, "without a score"),
    }
    met = {each: found for each, found in counts.items() if each in conditions and found[0]}
    for condition, (count, state) in met.items():
        eprint(f"--fail-on {condition}: {count:,} of {scoring.rows:,} rows {state}.")
    if met:
        raise typer.Exit(_CONDITION_MET)
