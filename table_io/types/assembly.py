"""Builds the typed table from a source's raw columns."""

from typing import Any

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.table_io.base.cells import Cells, RawTable, from_values
from uoms.table_io.base.names import positional_name, unique_names
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.piecewise import EarlierPieces
from uoms.table_io.base.table import Expected, Table, training_reading
from uoms.table_io.types.ids import read_ids
from uoms.table_io.types.inference import ColumnReader
from uoms.table_io.types.matching import match_columns
from uoms.table_io.types.offsets import find_offsets
from uoms.table_io.types.overrides import ColumnOverrides, Typed, type_columns
from uoms.table_io.types.percentages import unify_percentages
from uoms.table_io.types.qualities import drop_bad_readings, find_quality_columns
from uoms.table_io.types.time_of_day import add_clocks
from uoms.table_io.types.zone_marks import has_zone

# Not joining the columns in one block saves a copy, but pandas is slow with many loose ones.
_LOOSE_COLUMNS = 90


def assemble(
    raw: RawTable,
    options: ReadOptions,
    expected: Expected | None,
    earlier: EarlierPieces | None = None,
) -> Table:
    """Type the columns of a table, or with `earlier` of one piece of a file."""
    warnings = list(raw.warnings)
    columns = name_columns(raw, expected, warnings)
    reader = ColumnReader(raw, options, expected.reading if expected else None, earlier)
    overrides = ColumnOverrides() if expected else ColumnOverrides.of(options, columns)
    id_types = dict(training_reading(expected).id_types or overrides.ids)
    others = {name: cells for name, cells in columns.items() if name not in id_types}
    if expected is None:
        typed = type_columns(reader, others, overrides)
    else:
        typed = {name: _as_expected(reader, name, others[name], expected) for name in others}
    for name in columns.keys() & id_types.keys():
        id_types[name], text = read_ids(columns[name], raw.reading.format, id_types[name])
        typed[name] = "text", text
    types = {name: typed[name][0] for name in columns}
    values = {name: typed[name][1] for name in columns}

    apart = {*overrides.types, *overrides.keep}
    clocks = add_clocks(columns, types, values, expected, apart)
    for clock in clocks.values():
        if expected is None or clock not in expected.types:
            types[clock], values[clock] = "text", reader.convert(clock, columns[clock], "text")
    numeric = {name: columns[name] for name in columns if types[name] == "numeric"}
    in_per_cent, rescaled = unify_percentages(numeric, values, raw, expected)
    qualities = training_reading(expected).quality_columns or {}
    if expected is None and not overrides.is_table:
        qualities = find_quality_columns(types, values, apart | overrides.labels)
    dropped = drop_bad_readings(qualities, values)
    raw = raw.with_reading(
        column_units={name: reader.units[name] for name in numeric if name in reader.units} or None,
        quality_columns=qualities or None,
        percent_columns=in_per_cent,
        decimal=reader.decimal,
        date_format=reader.date_format,
        clock_columns=clocks or None,
        id_types=id_types or None,
    )
    dated = [] if expected else [name for name, kind in types.items() if kind == "datetime"]
    hours = {date: columns[clock] for date, clock in clocks.items()}
    zoned = [name for name in dated if has_zone(columns[name], hours.get(name))]
    local = [name for name in columns if name == expected.local_clock] if expected else zoned
    return Table(
        frame=_frame(values),
        types=types,
        named=raw.names is not None,
        warnings=(*warnings, *reader.warnings, *rescaled, *dropped),
        reading=raw.reading,
        zoned=frozenset(zoned),
        offsets={name: find_offsets(columns[name], np.asarray(values[name])) for name in local},
    )


def _frame(values: dict[str, Any]) -> pd.DataFrame:
    if len(values) > _LOOSE_COLUMNS:
        return pd.DataFrame(values)
    # An array that is not writable belongs to Arrow, and perhaps to the caller's data.
    owned = {
        name: np.require(column, requirements="W") if isinstance(column, np.ndarray) else column
        for name, column in values.items()
    }
    return pd.DataFrame(owned, copy=False)


def name_columns(raw: RawTable, expected: Expected | None, warnings: list[str]) -> dict[str, Cells]:
    """The source's columns under the names that the table will have."""
    if expected is not None:
        return match_columns(raw, expected, warnings)
    if not raw.columns:
        raise InputError("The data has no columns. Give a table with one record a row.")
    names = raw.names or map(positional_name, range(len(raw.columns)))
    return dict(zip(unique_names(names), raw.columns, strict=True))


def _as_expected(reader: ColumnReader, name: str, cells: Cells, expected: Expected) -> Typed:
    kind = expected.types.get(name)
    if kind and name in expected.required:
        return kind, reader.convert(name, cells, kind, required=True)
    if kind is None and reader.earlier is not None:
        return "text", reader.convert(name, cells, "text")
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
