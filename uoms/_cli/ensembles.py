"""`uoms ensembles`: the members of a model's ensembles, and their scores."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from uoms._cli import flags
from uoms._cli.text import say

looking_inside = typer.Typer()


@looking_inside.command()
def ensembles(
    context: typer.Context,
    model: Annotated[Path, typer.Argument(help="A model file.")],
    file: Annotated[
        Path | None, typer.Argument(help="Print each member's scores of these rows, as CSV.")
    ] = None,
    as_json: flags.AsJson = False,
    encoding: flags.Encoding = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    header_line: flags.HeaderLine = None,
    date_format: flags.DateFormat = None,
    sheet: flags.Sheet = None,
) -> None:
    """Show each ensemble member's features, threshold and weight; with --json its rotation too."""
    from detectors.ensemble_members import describe_ensembles, require_ensembles, score_members
    from detectors.model_file import unpack
    from selection.options import parse_options
    from selection.score_formats import to_csv
    from table_io.errors import InputError
    from table_io.options import ReadOptions
    from table_io.read import read_table
    from uoms._cli.display import show_ensembles, show_json

    require_ensembles(loaded := unpack(model.expanduser()))
    if file is None:
        found = describe_ensembles(loaded)
        if as_json:
            show_json([each.model_dump() for each in found])
        else:
            show_ensembles(found)
        return
    if as_json:
        raise InputError("The scores of a file are printed as CSV. Leave out --json, or the file.")
    reading = {k: v for k, v in context.params.items() if k in ReadOptions.model_fields}
    table = read_table(file, parse_options(reading), loaded.expected)
    scores, warnings = score_members(loaded, table)
    for warning in warnings:
        say(f"Warning: {warning}")
    sys.stdout.buffer.write(to_csv(scores))
    sys.stdout.buffer.flush()
