"""The flags that several commands share. `parse_options` and its like check their values."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from uoms.selection.options.schema import Options

Flags = dict[str, Any]
"""Each flag's annotation, by the name of its option."""
Command = Callable[..., None]


def flag(help_text: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(help=help_text, rich_help_panel=panel, **more)


def panel(title: str | None, **flags: tuple[Any, str]) -> Flags:
    """Flags that --help shows together, each given as its type and its help."""
    return {
        name: Annotated[kind if kind is bool else kind | None, flag(help_text, title)]
        for name, (kind, help_text) in flags.items()
    }


def only(flags: Flags, *names: str) -> Flags:
    return {name: flags[name] for name in names}


def taking(*groups: Flags) -> Callable[[Command], Command]:
    """Gives a command these flags too. It gets their values from `given`, not as arguments."""
    added = {name: annotation for group in groups for name, annotation in group.items()}
    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if annotation.__origin__ is bool else None,
            annotation=annotation,
        )
        for name, annotation in added.items()
    ]

    def extend(command: Command) -> Command:
        own = inspect.signature(command)

        @wraps(command)
        def run(context: typer.Context, **values: Any) -> None:
            context.meta[__name__] = added
            command(context, **{name: values[name] for name in values if name not in added})

        run.__signature__ = own.replace(parameters=[*own.parameters.values(), *parameters])  # type: ignore[attr-defined]
        run.__annotations__ = command.__annotations__ | added
        return run

    return extend


def given(context: typer.Context) -> dict[str, Any]:
    """The values of the flags that the running command is `taking`, but for those left unset."""
    added = context.meta[__name__]
    return {k: v for k, v in context.params.items() if k in added and v not in ((), [], None)}


def options(context: typer.Context) -> "Options":
    from uoms.selection.options.schema import parse_options

    return parse_options(given(context))


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
File = Annotated[Path, typer.Argument(help="CSV, Excel, Parquet, JSON or .npy.")]
Server = Annotated[str | None, flag("A service's URL, to use that. Its key goes in UOMS_API_KEY.")]

READING = panel(
    "Reading the file (detected if unset)",
    encoding=(str, "Such as utf-8 or cp1252."),
    separator=(str, "A character, tab or space."),
    decimal=(str, "The decimal mark: . or ,"),
    header_line=(int, "The line with the column names; 0 for none."),
    date_format=(str, "day-first, month-first or a strptime pattern."),
    sheet=(str, "A workbook's sheet, by name or number."),
)
COLUMNS = panel(
    "Columns",
    kind=(str, "auto (default), table or series."),
    time_column=(str, "The time axis."),
    ignore=(list[str], "A column to leave out; repeat for more."),
    keep=(list[str], "A column to use, whatever it looks like; repeat."),
    column_types=(list[str], "Such as zip=categorical; repeat for more."),
    label_column=(str, "Labels, used only to report how good the choice was."),
    training_labels=(str, "A few known labels, which the choice learns from."),
    group_by=(str, "Run one selection for each value of this column."),
)
_PLANT = "Series and plant data"
TIME_GRID = panel(
    _PLANT,
    sensor_column=(str, "In a long table, the column that names the sensor."),
    value_column=(str, "In a long table, the column of readings."),
    step=(str, "Put the readings on a time grid, such as 10min."),
    combine=(list[str], "mean (default), min, max, or SENSOR=max; repeat."),
)
GAPS = panel(
    _PLANT,
    max_gap=(str, "Shorter gaps are bridged, longer ones cut out: 8h."),
    fill=(str, "Bridge gaps by a linear (default), quadratic or cubic curve."),
    min_coverage=(float, "Drop sensors that report less; 0.25 by default."),
)
SERIES = (
    TIME_GRID
    | GAPS
    | panel(
        _PLANT,
        period=(str, "The main period, such as 1d; 0 for none."),
        causal=(bool, "Allow nothing that looks ahead."),
    )
)
