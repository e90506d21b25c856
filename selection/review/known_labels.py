"""Which of the uploaded rows are known to be anomalies, or normal."""

from collections.abc import Sequence

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, Indices
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import LearnedFrom
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.selection.workspace.verdicts import Verdict

_BACKWARDS = "The span from row {} to row {} ends before it starts. Swap the two."
_MOST_JUDGED = 100_000


class KnownLabels:
    """The training labels, with each verdict written over them in turn."""

    def __init__(
        self,
        workspace: Workspace,
        verdicts: Sequence[Verdict],
        uploaded: UploadedRows | None = None,
    ) -> None:
        if (uploaded := uploaded or UploadedRows.read(workspace)).request.is_sampled:
            uploaded = uploaded.including(_rows_judged(verdicts, uploaded.request.rows))
        self.uploaded = uploaded
        self.request, self.lines = uploaded.request, uploaded.lines
        self.prepared = prepared = uploaded.prepared
        self.position_of = np.full(len(self.lines), -1)
        """Each line's position in the prepared series, or −1 if it is idle."""
        self.position_of[prepared.lines[prepared.scored]] = np.flatnonzero(prepared.scored)
        self.by_line: Floats = np.full(len(self.lines), np.nan)
        """1 for an anomaly, 0 for a normal row, and NaN where nothing is known."""
        if self.request.options.training_labels is not None:
            self.by_line[:] = workspace.training_labels.read()
        decided_by = np.full(len(self.lines), -1)
        for number, verdict in enumerate(verdicts):
            answer = np.nan if verdict.is_anomaly is None else verdict.is_anomaly
            covered = self._covered(*verdict.ends)
            self.by_line[covered] = answer
            decided_by[covered] = -1 if verdict.is_anomaly is None else number
        self.by_position: Floats = np.where(prepared.scored, self.by_line[prepared.lines], np.nan)
        self.in_force = self._runs(decided_by)
        """Each verdict's first and last position, oldest first. A later one may split a span."""
        self.summary = LearnedFrom(
            anomalies=int(np.sum(self.by_position == 1)),
            normal=int(np.sum(self.by_position == 0)),
            verdicts=len(self.in_force),
            training_labels=self.request.options.training_labels,
            anomaly_value=self.request.training_anomaly_value,
        )

    def _runs(self, decided_by: Indices) -> list[tuple[int, int]]:
        positions = np.flatnonzero(self.prepared.scored)
        numbers = decided_by[self.prepared.lines[positions]]
        firsts = np.flatnonzero(np.diff(numbers, prepend=-2))
        lasts = np.append(firsts[1:], len(numbers)) - 1
        runs = sorted(zip(numbers[firsts], positions[firsts], positions[lasts], strict=True))
        return [(int(first), int(last)) for number, first, last in runs if number >= 0]

    def _covered(self, start: int, end: int) -> Indices:
        """Find a span's lines: in a series by their times, as the file may be in another order."""
        rows = self.lines.index
        if self.request.is_sampled:
            return np.asarray(rows.get_indexer(np.arange(start, end + 1)))
        ends = rows.get_indexer([start, end])
        if (ends < 0).any():
            whose = "this group's rows are among" if self.request.group else "the rows are"
            raise InputError(
                f"There is no row {start if ends[0] < 0 else end}: {whose} {rows.min()} to "
                f"{rows.max()}."
            )
        first, last = self.position_of[ends]
        if start > end and not 0 <= first < last:
            raise InputError(_BACKWARDS.format(start, end))
        if min(first, last) >= 0:
            covered = self.prepared.lines[min(first, last) : max(first, last) + 1]
            return np.asarray(covered[covered >= 0])
        covered = np.flatnonzero((rows >= start) & (rows <= end))
        if (self.position_of[covered] < 0).all():
            which = f"Row {start} is" if start == end else f"Rows {start} to {end} are"
            raise InputError(f"{which} idle or without a time, so no detector can learn from that.")
        return covered


def _rows_judged(verdicts: Sequence[Verdict], count: int) -> Indices:
    """List the rows of a large table that have had a verdict. They are held beside its sample."""
    spans = [each.ends for each in verdicts]
    for start, end in spans:
        if lacking := [row for row in (start, end) if not 0 <= row < count]:
            raise InputError(f"There is no row {lacking[0]}: the rows are 0 to {count - 1}.")
        if start > end:
            raise InputError(_BACKWARDS.format(start, end))
    if sum(end + 1 - start for start, end in spans) > _MOST_JUDGED:
        raise InputError(
            f"A large table takes verdicts on {_MOST_JUDGED:,} rows in all. Give shorter spans."
        )
    return np.array([row for start, end in spans for row in range(start, end + 1)], np.intp)
