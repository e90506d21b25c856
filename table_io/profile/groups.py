"""One table that holds several machines, sites or other groups."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.table_io.base.arrays import Flags
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.names import listing
from uoms.table_io.base.schemas import Group

MAX_GROUPS = 100


def split_groups(frame: pd.DataFrame, column: str) -> Iterator[tuple[Group, pd.DataFrame]]:
    """Yield the groups by name. Their rows keep their numbers in the file, as their index."""
    names = as_names(frame[column])
    if not 0 < (count := len(names.cat.categories)) <= MAX_GROUPS:
        raise InputError(
            f'group_by "{column}" has {count:,} different values. It needs 1 to {MAX_GROUPS}. '
            "Name another column, or split the file."
        )
    for name, rows in frame.groupby(names, observed=True):
        yield Group(column=column, value=name), rows


def names_groups(frame: pd.DataFrame, group: Group) -> bool:
    return group.column in frame and bool(frame[group.column].notna().any())


def in_group(frame: pd.DataFrame, group: Group) -> Flags:
    """Which rows belong to the group. Where none says, all do."""
    if not names_groups(frame, group):
        return np.ones(len(frame), dtype=np.bool_)
    names = as_names(frame[group.column])
    if not (own := np.asarray(names == group.value)).any():
        raise InputError(
            f'The model is for {group.column} "{group.value}", and these rows are of '
            f'{listing(list(names.cat.categories), 5)}. To score them all the same, leave out "'
            f'{group.column}".'
        )
    return own
