"""Types the columns of a table to learn from, with what the user has said about them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.table_io.base.cells import Cells, strings
from uoms.table_io.base.names import known_name, tidy_name
from uoms.table_io.base.options import RoleOptions
from uoms.table_io.base.schemas import ColumnType, IdType
from uoms.table_io.types import epochs
from uoms.table_io.types.inference import NOUNS, ColumnReader

Typed = tuple[ColumnType, Any]

_ID_TYPES: dict[ColumnType, IdType] = {"numeric": "integer", "datetime": "datetime"}


@dataclass(frozen=True)
class ColumnOverrides:
    """The role options that bear on types, under the table's own names."""

    types: Mapping[str, ColumnType] = field(default_factory=dict)
    keep: Collection[str] = ()
    ignore: Collection[str] = ()
    time_column: str | None = None
    is_table: bool = False
    labels: frozenset[str] = frozenset()
    ids: Mapping[str, IdType] = field(default_factory=dict)
    """The id_columns, each with the type that a CSV's cells are presumed to have."""

    @classmethod
    def of(cls, options: object, names: Collection[str]) -> "ColumnOverrides":
        if not isinstance(options, RoleOptions):
            return cls()
        given = options.column_types
        types = {known_name(names, name, "column_types"): given[name] for name in given}
        ids = [known_name(names, name, "id_columns") for name in options.id_columns]
        labels = (options.label_column, options.training_labels)
        return cls(
            types=types | dict.fromkeys(ids, "text"),
            ids={name: _ID_TYPES.get(types.get(name, "numeric"), "text") for name in ids},
            keep=set(map(tidy_name, options.keep)),
            ignore=set(map(tidy_name, options.ignore)),
            time_column=options.time_column and tidy_name(options.time_column),
            labels=frozenset(map(tidy_name, filter(None, labels))),
            is_table=options.kind == "table",
        )


def type_columns(
    reader: ColumnReader, columns: Mapping[str, Cells], overrides: ColumnOverrides
) -> dict[str, Typed]:
    """Each column's type and values, in no particular order."""
    typed, undecided = {}, []
    # The first column of dates sets the model's date order, so ignored ones come last.
    for name in sorted(columns, key=lambda name: name in overrides.ignore):
        try:
            typed[name] = _typed(reader, name, columns[name], overrides)
        except InputError:
            undecided.append(name)
    reader.borrow_date_order()
    for name in undecided:
        try:
            typed[name] = _typed(reader, name, columns[name], overrides)
        except InputError:
            if name not in overrides.ignore or name in overrides.types:
                raise
            typed[name] = "text", reader.convert(name, columns[name], "text")
    return typed


def _typed(reader: ColumnReader, name: str, cells: Cells, overrides: ColumnOverrides) -> Typed:
    if name in overrides.types:
        return overrides.types[name], _forced(reader, name, cells, overrides.types[name])
    known = len(reader.warnings)
    kind, values = reader.infer(name, cells)
    if name in overrides.ignore:
        del reader.warnings[known:]
    if name in overrides.keep:
        return "categorical" if kind == "text" else kind, values
    if kind != "numeric":
        return kind, values
    if not epochs.holds_times(name, values, is_axis=name == overrides.time_column):
        return kind, values
    times = epochs.numbers_as_times(values)
    if len(reader.warnings) > known and np.isnan(values).any():
        # The cells that are no numbers may be dates that kept their format.
        del reader.warnings[known:]
        times = reader.convert(name, cells, "datetime")
    if name == overrides.time_column and not epochs.holds_times(name, values):
        first = np.datetime_as_string(np.nanmin(times), "s")
        reader.warnings.append(
            f'The numbers in "{name}" were read as dates, from {first}. '
            f"Set column_types to {name}=numeric if they count something else."
        )
    return "datetime", times


def _forced(reader: ColumnReader, name: str, cells: Cells, kind: ColumnType) -> Any:
    values = reader.convert(name, cells, kind)
    if kind in NOUNS and pd.isna(values).all() and len(text := strings(cells).drop_null()):
        advice = "set date_format" if kind == "datetime" else "name another column"
        raise InputError(
            f'column_types makes "{name}" {kind}, but none of its cells, such as '
            f'"{text[0].as_py()[:40]}", is {NOUNS[kind]}. Give another type, or {advice}.'
        )
    return values
