"""Builds the typed table from a source's raw columns."""

from typing import Any

import numpy as np
import pandas as pd

from table_io import dates
from table_io.cells import Cells, RawTable, filled, from_values, matches, sample, strings
from table_io.columns import ColumnReader
from table_io.errors import InputError
from table_io.matching import match_columns
from table_io.names import positional_name, unique_names, words
from table_io.options import ReadOptions
from table_io.table import ColumnType, Expected, Table

_CLOCK_WORDS = {"time", "hour", "clock", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd"}


def assemble(raw: RawTable, options: ReadOptions, expected: Expected | None) -> Table:
    """Name and type every column."""
    warnings = list(raw.warnings)
    if expected is not None:
        columns = match_columns(raw, expected, warnings)
    elif not raw.columns:
        raise InputError("The data has no columns. Give a table with one record a row.")
    else:
        names = raw.names or map(positional_name, range(len(raw.columns)))
        columns = dict(zip(unique_names(names), raw.columns, strict=True))

    reader = ColumnReader(raw, options, expected.reading if expected else None)
    types: dict[str, ColumnType] = {}
    values: dict[str, Any] = {}
    for name, cells in columns.items():
        if expected is None:
            types[name], values[name] = reader.infer(name, cells)
        else:
            types[name], values[name] = _as_expected(reader, name, cells, expected)

    clocks = _add_clocks(columns, types, values)
    for clock in clocks.values():
        if expected is None or clock not in expected.types:
            types[clock], values[clock] = "text", reader.convert(clock, columns[clock], "text")
    used = {
        "decimal": reader.decimal,
        "date_format": reader.date_format,
        "clock_columns": clocks or None,
    }
    return Table(
        frame=pd.DataFrame(values),
        types=types,
        named=raw.names is not None,
        warnings=(*warnings, *reader.warnings),
        reading=raw.reading.model_copy(update=used),
    )


def _as_expected(
    reader: ColumnReader, name: str, cells: Cells, expected: Expected
) -> tuple[ColumnType, Any]:
    kind = expected.types.get(name)
    if kind and name in expected.required:
        return kind, reader.convert(name, cells, kind, required=True)
    known = len(reader.warnings)
    try:
        result = (kind, reader.convert(name, cells, kind)) if kind else reader.infer(name, cells)
    except InputError as error:
        if kind is None:
            return "text", reader.convert(name, cells, "text")
        reader.warnings.append(f"{error} Until then its cells count as missing.")
        return kind, reader.convert(name, from_values([None] * len(cells.values)), kind)
    if kind != "datetime":
        del reader.warnings[known:]  # The model never sees these cells.
    return result


def _add_clocks(
    columns: dict[str, Cells], types: dict[str, ColumnType], values: dict[str, Any]
) -> dict[str, str]:
    """Add to each column of bare dates the time of day from the column that goes with it."""
    pairs: dict[str, str] = {}
    names = list(columns)
    for index, name in enumerate(names):
        if types[name] != "datetime":
            continue
        days = values[name][~np.isnat(values[name])]
        if (days != days.astype("datetime64[D]")).any():
            continue
        beside = names[index + 1 : index + 2] + names[max(0, index - 1) : index]
        named = [other for other in names if _is_clock_name(other)]
        unnamed = [other for other in beside if other.startswith("column_")]
        loosely = [other for other in beside if _CLOCK_WORDS & set(words(other))]
        for other in (*loosely, *named, *unnamed):
            if other not in pairs.values() and _holds_clock(columns[other]):
                since_midnight = dates.parse_clock(strings(columns[other]))
                values[name] = values[name] + since_midnight
                pairs[name] = other
                break
    return pairs


def _is_clock_name(name: str) -> bool:
    return name.lower() in _CLOCK_WORDS


def _holds_clock(cells: Cells) -> bool:
    if not cells.is_text:
        return False
    head = sample(strings(cells), 50)
    # 12.30 alone is a number; 12.30.00 is a time.
    fits = matches(head, rf"(?i){dates.CLOCK}") & ~matches(head, r"\d+\.\d+")
    return bool(filled(head) and fits.mean() >= 0.8)
