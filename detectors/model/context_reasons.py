"""The reasons for the rows whose scores come from a model's detectors of context."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.reason import Reason, plain_value
from uoms.detectors.families.context import explaining
from uoms.detectors.families.context.base import NEAR_FINDING
from uoms.detectors.families.context.wording import RowWords
from uoms.detectors.model.drivers import MAX_REPORTED, Driver
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import LineOf, name_row
from uoms.detectors.preprocessing.cells import hash_texts, read_cells
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.series import Series


class ContextExplainer:
    def __init__(
        self, model: FittedModel, lines: pd.DataFrame, prepared: PreparedRows, line_of: LineOf
    ) -> None:
        """An uploaded row that a reason names is looked for among the `lines`."""
        assert prepared.series.cells is not None
        self._model, self._lines, self._series = model, lines, prepared.series
        self._cells, preprocessing = prepared.series.cells, model.manifest.preprocessing
        self._columns, self._line_of = preprocessing.cells, line_of
        names = [name for column in preprocessing.categories for name in column.counts]
        self._categories = dict(zip(hash_texts(names).tolist(), names, strict=True))
        detected = [column.name for column in self._columns if column.kind == "id"]
        self._ids = [name for name in model.manifest.id_columns or detected[:1] if name in lines]

    def explain(
        self, positions: Indices, records: Sequence[Mapping[str, Any]]
    ) -> dict[int, tuple[list[Driver], list[Reason]]]:
        """Explain the rows that context has more to say about than the other members have."""
        rows, found = Series.unordered(self._series.rows[positions], self._cells[positions]), {}
        wanted = np.flatnonzero(self._comes_from_context(rows))
        cells = self._cells[positions[wanted]]
        each = zip(
            wanted.tolist(), cells, explaining.findings(self._model.context, cells), strict=True
        )
        for index, own, findings in each:
            words = RowWords(
                self._columns, records[index], self._categories, partial(self._name, own)
            )
            if given := list(islice(explaining.reasons(findings, own, words), MAX_REPORTED)):
                total = sum(surprise for _, surprise in given)
                drivers = [Driver(column=r.column, share=round(s / total, 8)) for r, s in given]
                found[index] = drivers, [reason for reason, _ in given]
        return found

    def _comes_from_context(self, rows: Series) -> Flags:
        typical = Series.unordered(self._model.manifest.preprocessing.typical_row()[None])
        lead, strongest = np.zeros((2, len(rows)))
        for member, detector in zip(
            self._model.manifest.members, self._model.detectors, strict=True
        ):
            scores = detector.score(rows)
            rise = member.contribution(scores) - member.contribution(detector.score(typical))
            lead += rise if member.reads_context else -rise
            strongest = np.maximum(strongest, scores * member.reads_context)
        return np.asarray((lead > 0) | (strongest > NEAR_FINDING))

    def _name(self, own: Floats, row: int, alike: Sequence[int]) -> str:
        """Name an uploaded row by its ID, if it is in this batch under the same number."""
        if (place := self._lines.index.get_indexer([row])[0]) < 0:
            return f"row {row} of the training data"
        theirs = read_cells(self._lines.iloc[[place]], [self._columns[each] for each in alike])
        same = np.array_equal(theirs[0, :-1], own[list(alike)], equal_nan=True)
        if not same or row == own[-1]:
            return f"row {row} of the training data"
        compared = {self._columns[each].name for each in alike}
        ids = {n: plain_value(self._lines[n].iloc[place]) for n in self._ids if n not in compared}
        return f"row {name_row(row, ids, self._line_of(row))}"
