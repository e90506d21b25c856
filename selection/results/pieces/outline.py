"""The first pass over a file to be scored: all that its pieces need to know of the whole."""

import numpy as np
import pandas as pd

from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import WITH_BLANKS, id_values
from uoms.detectors.preprocessing.cells import read_cells
from uoms.selection.results.pieces.duplicates import DuplicateSearch
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.piecewise import NeedsWholeError
from uoms.table_io.base.table import Table
from uoms.table_io.pieces.large_file import LargeFile
from uoms.table_io.profile.groups import in_group, names_groups
from uoms.table_io.timeline.grid import steps_of

_GROUPS_NAMED = 1000


class Outline:
    """Raises NeedsWholeError for a log that is not in time order, or is placed by its whole."""

    def __init__(
        self, model: FittedModel, file: LargeFile, search: DuplicateSearch, *, explain: bool
    ) -> None:
        self._model, manifest = model, model.manifest
        self.names_groups = False
        self.has_clock = False
        self.has_fractions = False
        """Whether any time has a fraction of a second."""
        self.last_timed_row = -1
        self.offsets: list[tuple[float, float]] = []
        self._latest: object = None
        self._id_types: dict[str, set[object]] = {}
        finder = model.duplicate_finder if manifest.preprocessing.cells else None
        named_rows = finder.named_rows if finder and explain else np.empty(0, np.intp)
        named, groups, has_own = list[pd.DataFrame](), set[str](), False
        for table in file.tables(model.expected):
            if manifest.group and names_groups(table.frame, manifest.group):
                # Rows that name no group have until now been taken for the model's own.
                if not self.names_groups and table.frame.index[0]:
                    raise NeedsWholeError
                self.names_groups = True
                names = as_names(table.frame[manifest.group.column]).cat.categories
                groups.update(names[: max(0, _GROUPS_NAMED - len(groups))])
            rows = self.own_rows(table.frame)
            has_own = has_own or len(rows) > 0
            self._note_times(table, rows)
            for name, ids in id_values(table.frame, manifest.id_columns, table.reading).items():
                self._id_types.setdefault(name, set()).add(ids.dtype)
            if finder:
                cells = read_cells(rows, manifest.preprocessing.cells)
                search.add(rows.index.to_numpy(), finder.batch_keys(cells))
                named.append(rows[rows.index.isin(named_rows)])
        if manifest.group and not has_own:
            in_group(pd.DataFrame({manifest.group.column: sorted(groups)}), manifest.group)
        timed = any(each.trend or each.cycle for each in manifest.preprocessing.baselines)
        if timed and not self.has_clock:
            raise NeedsWholeError
        search.finish()
        self.seeks_duplicates = finder is not None
        self.named = pd.concat(named) if named else None
        """The rows that a reason can name."""
        if not any(offset for _, offset in self.offsets):
            self.offsets = []

    def own_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Leave out the rows of other groups."""
        if (group := self._model.manifest.group) is None or not self.names_groups:
            return frame
        return frame[np.asarray(as_names(frame[group.column]) == group.value)]

    def with_one_type(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Give a piece's IDs the type that can hold those of every piece, and their blanks."""
        for name, types in self._id_types.items():
            if len(types) > 1 and (kind := scores[name].dtype.kind) in WITH_BLANKS:
                unsigned = any(getattr(each, "kind", "") == "u" for each in types)
                scores[name] = scores[name].astype(WITH_BLANKS["u" if unsigned else kind])
        return scores

    def _note_times(self, table: Table, rows: pd.DataFrame) -> None:
        manifest = self._model.manifest
        if manifest.time_column not in rows:
            return
        every, times = (
            table.frame[manifest.time_column].dropna(),
            rows[manifest.time_column].dropna(),
        )
        if every.dtype.kind == "M" and len(every):
            self.has_fractions = self.has_fractions or bool(every.dt.microsecond.any())
            found = table.offsets.get(str(manifest.time_column)) or [(every.min().timestamp(), 0)]
            for since, offset in found:
                if not self.offsets or offset != self.offsets[-1][1]:
                    self.offsets.append((since, offset))
        if manifest.timeline is None or times.empty:
            return
        if manifest.timeline.grid:
            # The readings of one step may come in any order.
            times = pd.Series(steps_of(times.to_frame(), manifest.timeline), times.index)
        is_later = self._latest is None or times.iloc[0] >= self._latest
        if not (is_later and times.is_monotonic_increasing):
            raise NeedsWholeError
        self.has_clock, self._latest, self.last_timed_row = True, times.iloc[-1], times.index[-1]
