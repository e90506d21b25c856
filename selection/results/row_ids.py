"""The IDs by which people know the uploaded rows: those that were given, or else detected."""

from collections.abc import Mapping, Sequence
from functools import cache

import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.base.reason import Value
from uoms.detectors.model.id_columns import name_row, state_ids
from uoms.selection.results.score_formats import to_list
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import StoredRequest
from uoms.selection.workspace.verdicts import Verdict
from uoms.table_io.base.cells import cell_text
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.names import listing, tidy_name
from uoms.table_io.base.schemas import IdType
from uoms.table_io.profile.roles import IDENTIFIER, ROW_COUNTER
from uoms.table_io.types.ids import EXACT_IN_A_FLOAT, restore_ids

_MOST_DETECTED = 2
_NEARLY_UNIQUE = 0.9
_PROBED_ROWS = 100_000


class RowIds:
    def __init__(self, request: StoredRequest, lines: pd.DataFrame) -> None:
        self._lines, self._types = lines, request.profile.reading.id_types or {}
        self.columns = list(request.id_columns) or _detect(request, lines)
        self._as_text = cache(self._read_as_text)

    @classmethod
    def read(cls, workspace: Workspace) -> "RowIds":
        return cls(workspace.request.read(), workspace.table.read())

    def of(self, rows: Sequence[int]) -> list[dict[str, Value]]:
        """Give each row's IDs by their columns, as JSON holds them."""
        lines = self._lines[self.columns].loc[list(rows)]
        ids = {name: to_list(self._restored(name, lines[name])) for name in self.columns}
        return [{name: own[place] for name, own in ids.items()} for place in range(len(lines))]

    def find(self, ids: Mapping[str, Value]) -> int:
        """Find the one row that has these IDs."""
        found = [self._rows_with(name, value) for name, value in ids.items()]
        rows = sorted(set.intersection(*found))
        if not rows:
            raise InputError(f"No row has {state_ids(ids)}. Give an ID as the scores have it.")
        if len(rows) > 1:
            raise InputError(
                f"{len(rows):,} rows have {state_ids(ids)}: {listing(list(map(str, rows)), 5)}. "
                "Give the row, or more of its IDs."
            )
        return rows[0]

    def _rows_with(self, given: str, value: Value) -> set[int]:
        if (name := tidy_name(given)) not in self.columns:
            known = f"The IDs are: {listing(self.columns)}."
            advice = known if self.columns else "These rows have none, so give the row."
            raise InputError(f'Column "{given:.80}" is not an ID. {advice}')
        cells, text = self._as_text(name), (cell_text(value) or "").strip()
        places = cells.index.get_indexer_for([text])
        return set(cells.iloc[places[places >= 0]].tolist())

    def _read_as_text(self, name: str) -> pd.Series:
        """Give the rows' numbers, indexed by their IDs. A blank is the empty text."""
        column = self._lines[name]
        text = column.astype("Int64").astype(TEXT) if column.dtype.kind == "f" else column
        return pd.Series(column.index, text.str.strip().fillna(""))

    def _restored(self, name: str, column: pd.Series) -> pd.Series:
        kind: IdType = self._types.get(name, "text")
        return column.astype("Int64") if column.dtype.kind == "f" else restore_ids(column, kind)


def _detect(request: StoredRequest, lines: pd.DataFrame) -> list[str]:
    """A customer's ID names no row, and a long number has lost digits, so both are passed over."""
    head, found = lines.head(_PROBED_ROWS), []
    for column in request.profile.columns:
        if column.reason in (IDENTIFIER, ROW_COUNTER) and column.name in lines:
            ends = [abs(end) for end in (column.min, column.max) if isinstance(end, float)]
            is_exact = max(ends, default=0) < EXACT_IN_A_FLOAT
            if is_exact and head[column.name].nunique() >= _NEARLY_UNIQUE * len(head):
                found.append(column.name)
        if len(found) == _MOST_DETECTED:
            break
    return found


def name_rows(workspace: Workspace, rows: Sequence[int]) -> list[str]:
    lines = map(workspace.request.read().line_of, rows)
    return list(map(name_row, rows, RowIds.read(workspace).of(rows), lines))


def with_rows(workspace: Workspace, verdicts: Sequence[Verdict]) -> list[Verdict]:
    """Put its row in the place of each verdict's IDs."""
    if not any(each.ids for each in verdicts):
        return list(verdicts)
    find = RowIds.read(workspace).find
    return [Verdict(row=find(v.ids), is_anomaly=v.is_anomaly) if v.ids else v for v in verdicts]
