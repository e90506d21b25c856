"""The IDs by which people know the uploaded rows: those that were given, or else detected."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.base.reason import Value
from uoms.detectors.model.id_columns import name_row, state_ids
from uoms.selection.results.score_formats import to_list
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import StoredRequest
from uoms.selection.workspace.uploaded import UploadedRows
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

    def among(self, pieces: Iterable[pd.DataFrame], wanted: Iterable[Mapping[str, Value]]) -> None:
        """Hold those rows of a large table that may have the `wanted` IDs, and no others."""
        texts = [_spelt(value) for ids in wanted for value in ids.values()]
        found = (p[np.any([_as_text(p[n]).isin(texts) for n in self.columns], 0)] for p in pieces)
        self._lines = pd.concat(found)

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
        cells, text = self._as_text(name), _spelt(value)
        places = cells.index.get_indexer_for([text])
        return set(cells.iloc[places[places >= 0]].tolist())

    def _read_as_text(self, name: str) -> pd.Series:
        """Give the rows' numbers, indexed by their IDs. A blank is the empty text."""
        return pd.Series(self._lines.index, _as_text(self._lines[name]))

    def _restored(self, name: str, column: pd.Series) -> pd.Series:
        kind: IdType = self._types.get(name, "text")
        return column.astype("Int64") if column.dtype.kind == "f" else restore_ids(column, kind)


def _spelt(value: Value) -> str:
    return (cell_text(value) or "").strip()


def _as_text(column: pd.Series) -> pd.Series:
    text = column.astype("Int64").astype(TEXT) if column.dtype.kind == "f" else column
    return text.str.strip().fillna("")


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
    uploaded = UploadedRows.read(workspace).including(np.array(rows, np.intp))
    ids = RowIds(uploaded.request, uploaded.lines).of(rows)
    return list(map(name_row, rows, ids, map(uploaded.request.line_of, rows)))


def with_rows(workspace: Workspace, verdicts: Sequence[Verdict]) -> list[Verdict]:
    """Put its row in the place of each verdict's IDs."""
    if not any(each.ids for each in verdicts):
        return list(verdicts)
    known = RowIds.read(workspace)
    if known.columns and workspace.request.read().is_sampled:
        known.among(workspace.all_rows.frames(known.columns), [v.ids for v in verdicts if v.ids])
    find = known.find
    return [Verdict(row=find(v.ids), is_anomaly=v.is_anomaly) if v.ids else v for v in verdicts]
