"""A fitted model: raw rows in, scores and flags out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Indices, Scores
from uoms.detectors.base.detector import UnsuitableError
from uoms.detectors.base.series_detector import Reach, SeriesDetector
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.families.context.duplicates import Duplicates
from uoms.detectors.model.batch_warnings import (
    DUPLICATES_NAMED,
    BatchWarnings,
    BlindSpots,
    duplicate_warnings,
)
from uoms.detectors.model.id_columns import LineOf, id_values
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.preprocessing.fast_path import FastPreparer
from uoms.detectors.preprocessing.preparation import PreparedRows, prepare_lines
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Expected, Table
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.profile.groups import in_group
from uoms.table_io.timeline.grid import to_lines
from uoms.table_io.timeline.machines import find_machines


class ScoredRows(NamedTuple):
    frame: pd.DataFrame
    warnings: list[str]


class ScoredLines(NamedTuple):
    """A table's scores, with the lines that the model read: those of its group, on its grid."""

    rows: ScoredRows
    lines: pd.DataFrame
    prepared: PreparedRows
    duplicates: Indices | None


@dataclass(frozen=True)
class FittedModel:
    manifest: Manifest
    detectors: tuple[SeriesDetector[Any], ...]

    def __post_init__(self) -> None:
        # Here, so that no way of making a model can forget the mark or keep a false one.
        marked = any(detector.batch_only for detector in self.detectors)
        if marked != self.manifest.batch_only:
            manifest = self.manifest.model_copy(update={"batch_only": marked})
            object.__setattr__(self, "manifest", manifest)

    @cached_property
    def needed_columns(self) -> set[str]:
        timeline, needed = self.manifest.timeline, set(self.manifest.preprocessing.spans())
        if timeline is None:
            return needed
        if (grid := timeline.grid) and grid.sensor_column:
            needed = {grid.sensor_column, str(grid.value_column)}
        if grid or any(detector.needs_clock for detector in self.detectors):
            needed.add(str(timeline.time_column))
        return needed

    @property
    def optional_columns(self) -> list[str]:
        """The dates and IDs that scoring reads if they are there, beside a series' times."""
        return list(dict.fromkeys([*self.manifest.id_columns, *self.optional_cells]))

    @cached_property
    def context(self) -> list[ContextDetector[Any]]:
        return [each for each in self.detectors if isinstance(each, ContextDetector)]

    @cached_property
    def optional_cells(self) -> list[str]:
        read = {place for detector in self.context for place in detector.columns_read}
        cells = enumerate(self.manifest.preprocessing.cells)
        return [column.name for place, column in cells if column.optional and place in read]

    @property
    def duplicate_finder(self) -> Duplicates | None:
        return next((each for each in self.context if isinstance(each, Duplicates)), None)

    def duplicates(self, prepared: PreparedRows) -> Indices | None:
        """Give each row's earlier like in its batch, or −1; or None if the model seeks none."""
        if (finder := self.duplicate_finder) is None or prepared.series.cells is None:
            return None
        return finder.within_batch(prepared.series.cells)

    @cached_property
    def expected(self) -> Expected:
        """How to read new rows, so that they are typed as the training rows were."""
        manifest = self.manifest
        required = tuple(name for name in manifest.columns if name in self.needed_columns)
        sizes = manifest.preprocessing.sizes()
        return Expected(manifest.columns, required, manifest.reading, self._local_clock, sizes)

    @property
    def _local_clock(self) -> str | None:
        """The column whose offsets from UTC say what hour it is, if the model learned by them."""
        timeline = self.manifest.timeline
        return timeline.time_column if timeline and timeline.offsets else None

    @cached_property
    def reach(self) -> Reach:
        """The detectors' widest reach. The manifest's figures also count the filling of gaps."""
        return Reach.widest(detector.reach for detector in self.detectors)

    def prepare(self, lines: pd.DataFrame, table: Table | None = None) -> PreparedRows:
        """Prepare the `lines` of a table, which knows what offsets its times were written with."""
        timeline = self.manifest.timeline
        if timeline and table and (offsets := table.offsets.get(str(self._local_clock))):
            timeline = timeline.model_copy(update={"offsets": offsets})
        return prepare_lines(lines, self.manifest.preprocessing, timeline)

    def score_prepared(self, series: Series) -> Scores:
        scores = np.zeros(len(series))
        for member, detector in zip(self.manifest.members, self.detectors, strict=True):
            scores += member.contribution(detector.score(series))
        return scores

    def score_at(self, series: Series, positions: Indices) -> Scores:
        parts = zip(self.manifest.members, self.detectors, strict=True)
        each = [member.contribution(own.score_at(series, positions)) for member, own in parts]
        return np.asarray(np.sum(each, axis=0))

    @cached_property
    def _fast_preparer(self) -> FastPreparer | None:
        manifest = self.manifest
        if manifest.timeline or manifest.time_column or manifest.group or self.optional_columns:
            return None
        return FastPreparer(manifest.preprocessing, self.expected)

    def score_plain(self, source: object) -> Scores | None:
        """The scores of an array, frame or dicts, or None if the reader has to look at them."""
        series = None if self._fast_preparer is None else self._fast_preparer.prepare(source)
        return None if series is None else self.score_or_raise(series)

    def score_or_raise(self, series: Series, positions: Indices | None = None) -> Scores:
        """Score all the rows, or those at sorted `positions`."""
        try:
            if positions is not None and 2 * len(positions) < len(series):
                return self.score_at(series, positions)
            scores = self.score_prepared(series)
            return scores if positions is None else scores[positions]
        except UnsuitableError as error:
            raise InputError(f"The model cannot score these rows: it {error}.") from None

    def line_of(self, table: Table) -> LineOf:
        """Find the file's line for a row of the table's scores. A step of a grid has none."""
        return (Reading() if self.is_gridded else table.reading).line_of

    @property
    def is_gridded(self) -> bool:
        return self.manifest.timeline is not None and self.manifest.timeline.grid is not None

    def score(self, table: Table, limits: SizeLimits = LOCAL_LIMITS) -> ScoredRows:
        return self.score_lines(table, limits).rows

    def score_lines(self, table: Table, limits: SizeLimits = LOCAL_LIMITS) -> ScoredLines:
        group, notes, line_of = self.manifest.group, self.batch_warnings(), self.line_of(table)
        lines = table.frame if group is None else table.frame[in_group(table.frame, group)]
        notes.add_rows(table, len(lines))
        lines = self.to_lines(lines, limits)
        prepared = self.prepare(lines, table)
        scores = self.score_own(lines, slice(0, len(lines)), prepared, notes)
        duplicates = []
        if (earlier := self.duplicates(prepared)) is not None:
            named = (copies := np.flatnonzero(earlier >= 0))[:DUPLICATES_NAMED]
            pairs = zip(*(lines.index[at].tolist() for at in (named, earlier[named])), strict=True)
            ids = lines.filter(self.manifest.id_columns)
            duplicates = duplicate_warnings(ids, list(pairs), len(copies), line_of)
        every = lines if self.is_gridded else table.frame
        if len(lines) < len(every):
            scores = pd.Series(scores, lines.index).reindex(every.index).to_numpy()
        frame = self.tabulate(scores, every, table.reading)
        warnings = [*table.warnings, *notes.warnings(line_of, duplicates)]
        return ScoredLines(ScoredRows(frame, warnings), lines, prepared, earlier)

    def batch_warnings(self) -> BatchWarnings:
        return BatchWarnings(self.manifest, self.detectors, self.optional_cells)

    def to_lines(self, rows: pd.DataFrame, limits: SizeLimits) -> pd.DataFrame:
        """Give the rows themselves, or the steps of the model's grid."""
        if (timeline := self.manifest.timeline) is None:
            return rows
        _require_one_machine(rows, timeline)
        return to_lines(rows, timeline, limits)

    def score_own(
        self, lines: pd.DataFrame, own: slice, prepared: PreparedRows, notes: BatchWarnings
    ) -> Scores:
        """Score the `own` lines, for which those around them are read, and note what to warn of."""
        scores = prepared.by_line(self.score_or_raise(prepared.series), len(lines))
        notes.add_lines(lines, own, prepared, scores)
        if (lift := self.manifest.fault_lift) is not None:
            scores = lift.apply(scores, prepared.broken(len(lines)))
        return scores[own]

    def tabulate(
        self, scores: Scores, lines: pd.DataFrame | None = None, reading: Reading | None = None
    ) -> pd.DataFrame:
        """Make a frame of `row`, `score`, `is_anomaly`, and the lines' `timestamp` and IDs."""
        columns = {
            "row": np.arange(len(scores)) if lines is None else lines.index.to_numpy(),
            "score": scores,
            "is_anomaly": scores > self.manifest.threshold,
        }
        time_column = self.manifest.time_column
        if lines is not None and time_column in lines:
            columns["timestamp"] = lines[time_column].to_numpy()
        if lines is not None:
            columns |= id_values(lines, self.manifest.id_columns, reading or self.manifest.reading)
        return pd.DataFrame(columns)

    def blind_spots(self, series: Series) -> list[str]:
        """Warn if columns have changed that every member dropped as constant."""
        (found := BlindSpots(self.manifest, self.detectors)).add(series)
        return list(found.warnings())


def _require_one_machine(rows: pd.DataFrame, timeline: Timeline) -> None:
    columns = timeline.grid.constant_columns if timeline.grid else ()
    if name := find_machines(rows, [name for name in columns if name in rows], timeline):
        raise InputError(
            f'The rows mix several values of "{name}", and the model was trained on one. Give the '
            "rows of one."
        )
