"""Finds a model's columns among those of the rows to score."""

from collections import Counter
from typing import TypeVar

from uoms.core.errors import InputError
from uoms.table_io.base.cells import Cells, RawTable, from_values
from uoms.table_io.base.names import listing, positional_name, unique_names
from uoms.table_io.base.table import Expected

T = TypeVar("T")


def match_columns(raw: RawTable, expected: Expected, warnings: list[str]) -> dict[str, Cells]:
    """The source's columns under the training file's names: by name, or else by position."""
    if not raw.columns and raw.names is None:
        return {name: from_values([]) for name in expected.types}
    if raw.names is None:
        return _by_position(raw.columns, expected)
    columns = dict(zip(unique_names(raw.names), raw.columns, strict=True))
    if not columns.keys() >= expected.types.keys():
        columns = restore_case(columns, expected)
    missing = [name for name in expected.required if name not in columns]
    if not missing:
        return columns

    if expected.fits_by_position(len(columns)) and not columns.keys() & expected.types.keys():
        # pandas labels the columns of a frame made from an array 0, 1, 2, ...
        if list(columns) == [str(index) for index in range(len(columns))]:
            return _by_position(raw.columns, expected)
        if list(expected.types) == [positional_name(i) for i in range(len(expected.types))]:
            warnings.append("The model's columns have no names, so they were matched by position.")
            return _by_position(raw.columns, expected)

    quoted = listing([f'"{name}"' for name in missing])
    subject = f"Column {quoted} is" if len(missing) == 1 else f"Columns {quoted} are"
    raise InputError(f"{subject} missing. The model needs: {listing(expected.required)}.")


def restore_case(columns: dict[str, T], expected: Expected) -> dict[str, T]:
    """Rename FLOW to flow, where exactly one column can be meant."""
    absent = [name for name in expected.types if name not in columns]
    unknown = [name for name in columns if name not in expected.types]
    counts = Counter(name.casefold() for name in absent + unknown)
    wanted = {name.casefold(): name for name in absent if counts[name.casefold()] == 2}
    renamed = {name: wanted.get(name.casefold(), name) for name in unknown}
    return {renamed.get(name, name): cells for name, cells in columns.items()}


def _by_position(columns: list[Cells], expected: Expected) -> dict[str, Cells]:
    for names in (list(expected.types), expected.required):
        if len(names) == len(columns):
            return dict(zip(names, columns, strict=True))
    whole = len(expected.types)
    other = f", or all {whole} of the training data" if whole != len(expected.required) else ""
    raise InputError(
        f"The data has {len(columns)} unnamed columns, but the model needs "
        f"{len(expected.required)} ({listing(expected.required)}){other}. "
        "Name the columns, or give exactly those in that order."
    )
