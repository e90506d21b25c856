"""What a user should know about a batch's scores, whether it is scored whole or in pieces."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from uoms.detectors.arrays import Scores
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.model.id_columns import LineOf, name_row
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.model.series_warnings import SeriesWarnings
from uoms.detectors.pipeline.detector import PipelineDetector
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.names import listing
from uoms.table_io.base.table import Table
from uoms.table_io.profile.groups import names_groups

DUPLICATES_NAMED = 5
_MANY_BLANKS = 20
"""Fewer rows may all lack a value that is often empty."""


class BlindSpots:
    """The columns that have changed, though every member dropped them as constant."""

    def __init__(self, manifest: Manifest, detectors: Sequence[SeriesDetector[Any]]) -> None:
        self._preprocessing, self._moved = (
            manifest.preprocessing,
            [(d, set[int]()) for d in detectors],
        )

    def add(self, series: Series) -> None:
        for detector, moved in self._moved:
            moved.update(detector.moved(series) if isinstance(detector, PipelineDetector) else ())

    def warnings(self) -> Iterator[str]:
        if unseen := sorted(set.intersection(*(moved for _, moved in self._moved))):
            names = Columns.of(self._preprocessing).names
            yield (
                "These columns were constant in training, so the model cannot see that they have "
                f"changed: {listing([names[index] for index in unseen])}."
            )


class BatchWarnings:
    def __init__(
        self, manifest: Manifest, detectors: Sequence[SeriesDetector[Any]], optional: list[str]
    ) -> None:
        """`optional` names the columns that the detectors of context read if they are there."""
        self._manifest, self._blind_spots = manifest, BlindSpots(manifest, detectors)
        self._series = SeriesWarnings(manifest, detectors) if manifest.timeline else None
        self._rows = self._of_others = self._lines = 0
        self._names_groups, self._blank = False, optional
        self._lacking: list[str] = []
        self._absent_ids: list[str] = []

    def add_rows(self, table: Table, in_group: int) -> None:
        frame, group = table.frame, self._manifest.group
        self._rows += len(frame)
        self._of_others += len(frame) - in_group
        self._names_groups = self._names_groups or bool(group and names_groups(frame, group))
        self._absent_ids = [n for n in self._manifest.id_columns if table.named and n not in frame]

    def add_lines(
        self, lines: pd.DataFrame, own: slice, prepared: PreparedRows, scores: Scores
    ) -> None:
        """Count the `own` lines. The others were only read for them."""
        if self._series and self._rows:
            self._series.add(lines, own, prepared, scores)
        self._blind_spots.add(prepared.series)
        self._lines += own.stop - own.start
        self._blank = [n for n in self._blank if n not in lines or lines[n].isna().all()]
        self._lacking = [name for name in self._blank if name not in lines]

    def warnings(self, line_of: LineOf, duplicates: Sequence[str] = ()) -> Iterator[str]:
        group, timeline = self._manifest.group, self._manifest.timeline
        if group and self._of_others and not (timeline and timeline.grid):
            yield f'{self._of_others:,} rows are not of "{group.value}", and get no score.'
        if group and self._rows and not self._names_groups:
            yield f'The rows name no "{group.column}", so all were taken to be of "{group.value}".'
        if self._series and self._rows:
            yield from self._series.warnings(line_of)
        yield from self._blind_spots.warnings()
        if skipped := self._blank if self._lines >= _MANY_BLANKS else self._lacking:
            yield f"The rows lack {listing(skipped)}, so the checks of those are skipped."
        yield from duplicates
        if absent := self._absent_ids:
            yield f"The scores lack these id_columns, as the rows do: {listing(absent)}."


def duplicate_warnings(
    ids: pd.DataFrame, first_pairs: Sequence[tuple[int, int]], count: int, line_of: LineOf
) -> list[str]:
    """Name the first of `count` copies, each with the row that it repeats. `ids` has those rows."""
    if not count:
        return []

    def name(row: int) -> str:
        return name_row(row, ids.loc[row].dropna().to_dict(), line_of(row))

    pairs = [f"row {name(copy)} repeats row {name(first)}" for copy, first in first_pairs]
    rest = f", and {count - len(pairs):,} more do" if count > len(pairs) else ""
    return [
        f"Duplicates within this batch: {', '.join(pairs)}{rest}. No score depends on the batch, "
        "so they may not be flagged; explain lists them all as duplicate_of."
    ]
