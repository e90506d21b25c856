"""`uoms patterns`: unusual days and weeks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uoms._cli.commands.flags import AsJson, File, flag, with_option_flags

commands = typer.Typer()
_commands = typer.Typer(no_args_is_help=True)
commands.add_typer(
    _commands, name="patterns", help="Find a sensor's unusual days or weeks, and reuse the model."
)

_Model = Annotated[Path, typer.Argument(help="A patterns.json, or its folder.")]
_Folder = Annotated[Path | None, flag("A folder for the frames, the model and the charts.")]
_NewModel = Annotated[Path, flag("The file for the new model.")]


@_commands.command()
@with_option_flags
def find(options: dict[str, Any], file: File, out: _Folder = None, as_json: AsJson = False) -> None:
    """Find the usual shapes of a sensor's frames, and print the frames that are far from them."""
    from uoms._cli.pattern_display import check_folder, report
    from uoms.analyses.patterns.detection import find_patterns
    from uoms.analyses.patterns.options import FindOptions, parse_pattern_options

    check_folder(out, file)
    findings = find_patterns(file, parse_pattern_options(options, FindOptions))
    report(findings, out, as_json=as_json)


@_commands.command()
@with_option_flags
def apply(
    options: dict[str, Any],
    model: _Model,
    file: File,
    out: _Folder = None,
    as_json: AsJson = False,
) -> None:
    """Judge another period or sensor by a saved model."""
    from uoms._cli.pattern_display import check_folder, report
    from uoms._library.patterns import load_patterns
    from uoms.analyses.patterns.detection import apply_patterns
    from uoms.analyses.patterns.options import ApplyOptions, parse_pattern_options

    parsed = parse_pattern_options(options, ApplyOptions)
    check_folder(out, file, loaded := load_patterns(model))
    report(apply_patterns(loaded._saved, file, parsed), out, as_json=as_json)


@_commands.command()
def show(model: _Model) -> None:
    """Print a model's settings, its patterns and the distances between them."""
    from uoms._cli.pattern_display import show_model
    from uoms._library.patterns import load_patterns

    show_model(load_patterns(model)._saved)


@_commands.command()
def merge(
    models: Annotated[list[Path], typer.Argument(help="The patterns.json of several sensors.")],
    out: _NewModel,
    threshold: Annotated[float | None, flag("By default the first model's.")] = None,
) -> None:
    """Make one model with the patterns of several."""
    from uoms._cli.pattern_display import write_model
    from uoms._library.patterns import load_patterns

    write_model(load_patterns(models[0]).merge(*models[1:], threshold=threshold), out)


@_commands.command()
def edit(
    model: _Model,
    out: _NewModel,
    remove: Annotated[list[str] | None, flag("A pattern, or its number; repeat.")] = None,
    add: Annotated[list[str] | None, flag("A word to take as usual; repeat.")] = None,
    threshold: Annotated[
        float | None, flag("The distance beyond which a frame is an anomaly.")
    ] = None,
) -> None:
    """Remove or add patterns, or set the threshold."""
    from uoms._cli.pattern_display import write_model
    from uoms._library.patterns import load_patterns

    edited = load_patterns(model).edit(remove=remove or (), add=add or (), threshold=threshold)
    write_model(edited, out)
