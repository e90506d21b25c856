"""How a file was read, for its owner to check before a selection starts."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pydantic import BaseModel

from uoms.table_io.base.schemas import ColumnType, Profile

_ROWS, _CHARACTERS = 5, 80


class Preview(BaseModel):
    profile: Profile
    cells: list[list[Any]]
    """The first few cells of each of the profile's columns."""
    problem: str | None
    """The reason, if there is one, why no selection could start."""


def first_cells(frame: pd.DataFrame, types: Mapping[str, ColumnType]) -> list[list[Any]]:
    def shown(cell: Any, kind: str) -> Any:
        if isinstance(cell, str):
            return cell[:_CHARACTERS]
        return bool(cell) if kind == "boolean" else cell

    head = frame.head(_ROWS)
    return [
        [
            None if missing else shown(cell, kind)
            for cell, missing in zip(head[name].tolist(), head[name].isna(), strict=True)
        ]
        for name, kind in types.items()
    ]
