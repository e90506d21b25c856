"""`uoms threshold`, `ensembles` and `detectors`: models, and what they are made of."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uoms._cli.commands.flags import AsJson, ModelFile, Top, flag, with_option_flags
from uoms._cli.terminal import echo, print_warnings
from uoms.core.digits import brief, percent
from uoms.core.errors import InputError
from uoms.core.paths import expanded

commands = typer.Typer()


@commands.command()
@with_option_flags
def threshold(
    options: dict[str, Any],
    model: ModelFile,
    out: Annotated[Path, flag("The new model's file.")],
    file: Annotated[
        Path | None, typer.Argument(help="Rows to set it on, in place of the model's own.")
    ] = None,
) -> None:
    """Write a model with the same scores and another threshold. Nothing is trained."""
    from uoms._cli.output_checks import require_replaceable, require_writable
    from uoms._library.model import Model
    from uoms.detectors.model.model_file import unpack
    from uoms.selection.options.threshold import parse_threshold_options
    from uoms.selection.thresholds.moving import move_threshold
    from uoms.table_io.formats.archives import is_model_file
    from uoms.table_io.read import read_table

    rule, reading = parse_threshold_options(options)
    require_writable([out], [model])
    require_replaceable(out, "a model file", is_model_file)
    old = unpack(expanded(model))
    table = None if file is None else read_table(file, reading, old.expected)
    new, warnings = move_threshold(old, rule, table)
    Model(new).save(out)
    print_warnings(warnings)
    share = new.manifest.contamination
    flags = (
        "" if share is None else f" It flags {percent(share, 2)} of the rows that it was set on."
    )
    was, now = old.manifest.threshold, new.manifest.threshold
    before, after = (brief(each, [was, now], least=6) for each in (was, now))
    echo(f"Wrote {out}, with the threshold {after} in place of {before}.{flags}")


@commands.command()
@with_option_flags
def ensembles(
    options: dict[str, Any],
    model: ModelFile,
    file: Annotated[
        Path | None, typer.Argument(help="Print each member's scores of these rows, as CSV.")
    ] = None,
    as_json: AsJson = False,
    top: Top = None,
) -> None:
    """Show each ensemble member's features, threshold and weight; with --json its rotation too."""
    from uoms._cli.display import show_ensembles, show_json
    from uoms._cli.score_outputs import print_scores
    from uoms.detectors.model.ensemble_members import describe_ensembles, require_ensembles
    from uoms.detectors.model.model_file import unpack
    from uoms.selection.options.schema import parse_options
    from uoms.selection.results.pieces.scoring import Wanted, score_source

    require_ensembles(loaded := unpack(expanded(model)))
    if file is not None and as_json:
        raise InputError("The scores of a file are printed as CSV. Leave out --json, or the file.")
    if file is not None:
        wanted = Wanted(members=True)
        with score_source(loaded, file, parse_options(options), wanted) as scoring:
            print_scores(scoring.frames(top), scoring.has_fractions)
        print_warnings(scoring.warnings)
    elif as_json:
        show_json([each.model_dump() for each in describe_ensembles(loaded)])
    else:
        show_ensembles(describe_ensembles(loaded))


@commands.command()
def detectors(as_json: AsJson = False) -> None:
    """List the families, their settings and the named candidates."""
    from uoms._cli.display import show_families, show_json
    from uoms.detectors.model.descriptions import describe_families

    families = describe_families()
    if as_json:
        show_json([family.model_dump(mode="json") for family in families])
    else:
        show_families(families)
