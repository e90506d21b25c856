"""The columns that name a row, as they are repeated beside its score."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from uoms.detectors.base.reason import Value, show
from uoms.table_io.base.schemas import Reading
from uoms.table_io.types.ids import restore_ids

LineOf = Callable[[int], int | None]
"""Gives the line of the user's file on which a row stands, if that is known."""

OWN_NAMES = ("row", "score", "is_anomaly", "timestamp", "reasons", "duplicate_of")
WITH_BLANKS = {"i": "Int64", "u": "UInt64", "b": "boolean"}
"""By a type's kind, the one that a column of IDs has if any of them is blank."""


def names_in_scores(id_columns: Collection[str], beside: Collection[str] = ()) -> dict[str, str]:
    """An ID that is called as a column of the scores, or one `beside` them, gets `_id` added."""
    names: dict[str, str] = {}
    for given in id_columns:
        name, taken = given, {*OWN_NAMES, *beside, *names.values()}
        while name in taken or (name != given and name in id_columns):
            name += "_id"
        names[given] = name
    return names


def ids_among(scores: pd.DataFrame) -> list[str]:
    """Name the columns of a model's scores that hold IDs."""
    return [name for name in scores if name not in OWN_NAMES]


def state_ids(ids: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} {show(value, name=True)}" for name, value in ids.items())


def name_row(row: int, ids: Mapping[str, Value], line: int | None = None) -> str:
    """Write a row's number for a message, as in "17 (invoice A-204) on line 19"."""
    named = f"{row} ({state_ids(ids)})" if ids else str(row)
    return named if line is None else f"{named} on line {line}"


def id_values(lines: pd.DataFrame, id_columns: Sequence[str], reading: Reading) -> dict[str, Any]:
    """Give those IDs that the lines have, in the types that their source had."""
    types = reading.id_types or {}
    return {
        name: restore_ids(lines[given], types.get(given, "text")).array
        for given, name in names_in_scores(id_columns).items()
        if given in lines
    }
