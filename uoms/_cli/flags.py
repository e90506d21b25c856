"""The flags that several commands share. `parse_options` checks their values."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _reading(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Reading the file (detected if unset)")


def _roles(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Columns")


def _process(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Learning from a clean period")


def _series(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Series and plant data")


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
File = Annotated[Path, typer.Argument(help="CSV, Excel, Parquet, JSON or .npy.")]
Server = Annotated[
    str | None, typer.Option(help="A service's URL, to use that. Its key goes in UOMS_API_KEY.")
]

Encoding = Annotated[str | None, _reading("Such as utf-8 or cp1252.")]
Separator = Annotated[str | None, _reading("A character, tab or space.")]
Decimal = Annotated[str | None, _reading("The decimal mark: . or ,")]
HeaderLine = Annotated[int | None, _reading("The line with the column names; 0 for none.")]
DateFormat = Annotated[str | None, _reading("day-first, month-first or a strptime pattern.")]
Sheet = Annotated[str | None, _reading("A workbook's sheet, by name or number.")]

Kind = Annotated[str | None, _roles("auto (default), table or series.")]
TimeColumn = Annotated[str | None, _roles("The time axis.")]
Ignore = Annotated[list[str] | None, _roles("A column to leave out; repeat for more.")]
Keep = Annotated[list[str] | None, _roles("A column to use, whatever it looks like; repeat.")]
ColumnTypes = Annotated[list[str] | None, _roles("Such as zip=categorical; repeat for more.")]
LabelColumn = Annotated[str | None, _roles("Labels, used only to report how good the choice was.")]
TrainingLabels = Annotated[str | None, _roles("A few known labels, which the choice learns from.")]
GroupBy = Annotated[str | None, _roles("Run one selection for each value of this column.")]

SensorColumn = Annotated[str | None, _series("In a long table, the column that names the sensor.")]
ValueColumn = Annotated[str | None, _series("In a long table, the column of readings.")]
Step = Annotated[str | None, _series("Put the readings on a time grid, such as 10min.")]
Combine = Annotated[list[str] | None, _series("mean (default), min, max, or SENSOR=max; repeat.")]
MaxGap = Annotated[str | None, _series("Shorter gaps are bridged, longer ones cut out: 8h.")]
Fill = Annotated[
    str | None, _series("Bridge gaps by a linear (default), quadratic or cubic curve.")
]
MinCoverage = Annotated[float | None, _series("Drop sensors that report less; 0.25 by default.")]
Period = Annotated[str | None, _series("The main period, such as 1d; 0 for none.")]
Causal = Annotated[bool, _series("Allow nothing that looks ahead.")]

Pipeline = Annotated[str | None, _process("Preprocessing: row-wise, time-aware, auto, or JSON.")]
Grid = Annotated[str | None, _process("Tune this candidate's pipeline and training; or JSON.")]
Percentile = Annotated[float | None, _process("With elbow, the least threshold; 95 by default.")]
