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
from uoms.detectors.model.id_columns import LineOf, id_values, name_row
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.model.series_warnings import series_warnings
from uoms.detectors.pipeline.detector import PipelineDetector
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.fast_path import FastPreparer
from uoms.detectors.preprocessing.preparation import PreparedRows, prepare_lines
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.names import listing
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Expected, Table
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.profile.groups import in_group, names_groups
from uoms.table_io.timeline.grid import to_lines
from uoms.table_io.timeline.machines import find_machines

_NAMED = 5
_MANY_BLANKS = 20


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

    def duplicates(self, prepared: PreparedRows) -> Indices | None:
        """Give each row's earlier like in its batch, or −1; or None if the model seeks none."""
        finders = (each for each in self.context if isinstance(each, Duplicates))
        if (finder := next(finders, None)) is None or prepared.series.cells is None:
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
        timeline = self.manifest.timeline
        return (Reading() if timeline and timeline.grid else table.reading).line_of

    def score(self, table: Table, limits: SizeLimits = LOCAL_LIMITS) -> ScoredRows:
        return self.score_lines(table, limits).rows

    def score_lines(self, table: Table, limits: SizeLimits = LOCAL_LIMITS) -> ScoredLines:
        group, timeline, warnings = self.manifest.group, self.manifest.timeline, [*table.warnings]
        lines = table.frame if group is None else table.frame[in_group(table.frame, group)]
        gridded = timeline is not None and timeline.grid is not None
        line_of = self.line_of(table)
        if group and not gridded and (others := len(table.frame) - len(lines)):
            warnings.append(f'{others:,} rows are not of "{group.value}", and get no score.')
        if group and len(table.frame) and not names_groups(table.frame, group):
            warnings.append(
                f'The rows name no "{group.column}", so all were taken to be of "{group.value}".'
            )
        if timeline is not None:
            _require_one_machine(lines, timeline)
            lines = to_lines(lines, timeline, limits)
        prepared = self.prepare(lines, table)
        scores = prepared.by_line(self.score_or_raise(prepared.series), len(lines))
        if timeline is not None and len(table.frame):
            warnings += series_warnings(
                self.manifest, self.detectors, lines, prepared, scores, line_of
            )
        if (lift := self.manifest.fault_lift) is not None:
            scores = lift.apply(scores, prepared.broken(len(lines)))
        warnings += self.blind_spots(prepared.series)
        if skipped := [n for n in self.optional_cells if n not in lines or _is_blank(lines[n])]:
            warnings.append(
                f"The rows lack {listing(skipped)}, so the checks of those are skipped."
            )
        if (earlier := self.duplicates(prepared)) is not None:
            warnings += _duplicate_warnings(
                lines.filter(self.manifest.id_columns), earlier, line_of
            )
        every = lines if gridded else table.frame
        if len(lines) < len(every):
            scores = pd.Series(scores, lines.index).reindex(every.index).to_numpy()
        absent = [name for name in self.manifest.id_columns if name not in table.frame]
        if absent and table.named:
            warnings.append(f"The scores lack these id_columns, as the rows do: {listing(absent)}.")
        frame = self.tabulate(scores, every, table.reading)
        return ScoredLines(ScoredRows(frame, warnings), lines, prepared, earlier)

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
        each = [
            set(d.moved(series)) if isinstance(d, PipelineDetector) else set()
            for d in self.detectors
        ]
        if not (unseen := sorted(set.intersection(*each))):
            return []
        names = Columns.of(self.manifest.preprocessing).names
        return [
            "These columns were constant in training, so the model cannot see that they have "
            f"changed: {listing([names[index] for index in unseen])}."
        ]


def _is_blank(column: pd.Series) -> bool:
    """A few rows may all lack a value that is often empty."""
    return len(column) >= _MANY_BLANKS and bool(column.isna().all())


def _duplicate_warnings(ids: pd.DataFrame, earlier: Indices, line_of: LineOf) -> list[str]:
    if not len(copies := np.flatnonzero(earlier >= 0)):
        return []

    def name(place: int) -> str:
        row = int(ids.index[place])
        return name_row(row, ids.iloc[place].dropna().to_dict(), line_of(row))

    pairs = [f"row {name(copy)} repeats row {name(earlier[copy])}" for copy in copies[:_NAMED]]
    rest = f", and {len(copies) - _NAMED:,} more do" if len(copies) > _NAMED else ""
    return [
        f"Duplicates within this batch: {', '.join(pairs)}{rest}. No score depends on the batch, "
        "so they may not be flagged; explain lists them all as duplicate_of."
    ]


def _require_one_machine(rows: pd.DataFrame, timeline: Timeline) -> None:
    columns = timeline.grid.constant_columns if timeline.grid else ()
    if name := find_machines(rows, [name for name in columns if name in rows], timeline):
        raise InputError(
            f'The rows mix several values of "{name}", and the model was trained on one. Give the '
            "rows of one."
        )
