"""A source's scores as a series of frames. A large file gives many, and anything else one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.detectors.model.batch_warnings import BatchWarnings, duplicate_warnings
from uoms.detectors.model.ensemble_members import require_ensembles, with_members
from uoms.detectors.model.fault_tally import FaultTally
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import LineOf
from uoms.detectors.model.reasons import Explainer
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.selection.results.batch_scores import score_batch
from uoms.selection.results.explained import with_reasons
from uoms.selection.results.pieces.duplicates import DuplicateSearch
from uoms.selection.results.pieces.outline import Outline
from uoms.selection.results.pieces.windows import Piece, Window, on_the_grid, windows
from uoms.selection.results.top_rows import top_lines, top_rows
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.piecewise import NeedsWholeError
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.pieces.large_file import LargeFile, open_large, settled
from uoms.table_io.pieces.sizes import Sizes
from uoms.table_io.read import read_table


class Wanted(NamedTuple):
    """What is to stand beside the scores. As in `score_batch`, `top` says which to explain."""

    top: int | None = None
    explain: bool = False
    members: bool = False


@dataclass
class Scoring:
    """The counts and the `warnings` are whole once the frames have all been taken."""

    source: Iterator[pd.DataFrame]
    line_of: LineOf
    warnings: list[str] = field(default_factory=list)
    in_pieces: bool = False
    has_fractions: bool | None = None
    """Whether any piece has a time with a fraction of a second."""
    rows: int = 0
    flagged: int = 0
    unscored: int = 0

    def frames(self, top: int | None = None) -> Iterator[pd.DataFrame]:
        """Yield all the rows in order, or with `top` one frame of the worst, worst first."""
        worst = None
        for frame in self.source:
            self.rows += len(frame)
            self.flagged += int(frame["is_anomaly"].sum())
            self.unscored += int(frame["score"].isna().sum())
            if top is None:
                yield frame
            else:
                worst = keep_worst(worst, frame, top)
        yield from [] if worst is None else [worst]


def keep_worst(so_far: pd.DataFrame | None, frame: pd.DataFrame, top: int) -> pd.DataFrame:
    own = top_lines(frame, top)
    return own if so_far is None else top_lines(pd.concat([so_far, own]), top)


@contextmanager
def score_source(
    model: FittedModel,
    source: object,
    options: ReadOptions | None,
    wanted: Wanted,
    limits: SizeLimits = LOCAL_LIMITS,
) -> Iterator[Scoring]:
    """Read all of the source first, so that a fault in it is raised before any score is given."""
    with score_if_large(model, source, options, wanted, limits) as scoring:
        if scoring is None:
            table = read_table(source, options, model.expected, limits)
            frame, warnings = score_batch(model, table, limits, **wanted._asdict())
            scoring = Scoring(iter([frame]), model.line_of(table), warnings)
            del table
        yield scoring


@contextmanager
def score_if_large(
    model: FittedModel,
    source: object,
    options: ReadOptions | None,
    wanted: Wanted,
    limits: SizeLimits,
) -> Iterator[Scoring | None]:
    """Give None unless the source is a large file that can be scored in pieces."""
    file, scoring = None, None
    if not model.manifest.batch_only:
        file = open_large(
            source, options, model.expected, limits, Sizes.from_environment().to_score
        )
    with ExitStack() as stack:
        if file is not None:
            with suppress(NeedsWholeError):
                scoring = settled(lambda: _PieceScorer(model, file, wanted, limits, stack).scoring)
        yield scoring


class _PieceScorer:
    def __init__(
        self,
        model: FittedModel,
        file: LargeFile,
        wanted: Wanted,
        limits: SizeLimits,
        stack: ExitStack,
    ) -> None:
        if wanted.members:
            require_ensembles(model)
        self._model, self._file, self._wanted, self._limits = model, file, wanted, limits
        self._search = stack.enter_context(DuplicateSearch())
        self._outline = outline = Outline(model, file, self._search, explain=wanted.explain)
        self._read_warnings, self._rows = file.warnings, file.rows
        offsets = {str(model.manifest.time_column): tuple(outline.offsets)}
        self._table = Table(pd.DataFrame(), {}, reading=file.reading, offsets=offsets)
        """What scoring needs to know of the file, beside its rows."""
        self._faults, self._highest = FaultTally(), np.empty(0)
        self.scoring = Scoring(self._frames(), model.line_of(self._table), in_pieces=True)
        self.scoring.has_fractions = None if model.is_gridded else outline.has_fractions

    def _frames(self) -> Iterator[pd.DataFrame]:
        model, notes = self._model, self._model.batch_warnings()
        if self._wanted.explain and model.manifest.preprocessing.checks:
            # A reason says how long a sensor was broken, which may be into later pieces.
            for window in windows(self._pieces(model.batch_warnings()), model):
                self._faults.add(model.prepare(window.lines, self._table), window.own)
        pairs, ids, given = self._search.first_pairs(), [pd.DataFrame()], 0
        for window in windows(self._pieces(notes), model):
            earlier = self._search.earlier(window.lines.index[window.own].to_numpy())
            if (named := window.lines.index.isin(np.ravel(pairs))).any():
                ids.append(window.lines[named].filter(model.manifest.id_columns))
            frame = self._score(window, notes, earlier)
            yield frame.set_axis(pd.RangeIndex(given, given := given + len(frame)))
        if not given:
            yield self._without_steps(notes)
        line_of = self.scoring.line_of
        duplicates = duplicate_warnings(pd.concat(ids), pairs, self._search.count(), line_of)
        self.scoring.warnings += [*self._read_warnings, *notes.warnings(line_of, duplicates)]

    def _without_steps(self, notes: BatchWarnings) -> pd.DataFrame:
        """Give the empty scores of rows of which none falls on the model's grid."""
        lines = self._model.to_lines(self._no_rows, self._limits)
        return self._score(Window(lines, lines, slice(0, 0), 0), notes, pd.Series())

    def _own_rows(self, notes: BatchWarnings) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        for table in self._file.tables(self._model.expected):
            # A log may have grown since the first pass.
            if not len(every := table.frame.loc[: self._rows - 1]):
                return
            rows, self._no_rows = self._outline.own_rows(every), every.head(0)
            notes.add_rows(replace(table, frame=every), len(rows))
            yield every, rows

    def _pieces(self, notes: BatchWarnings) -> Iterator[Piece]:
        model, outline = self._model, self._outline
        if model.is_gridded:
            yield from on_the_grid((rows for _, rows in self._own_rows(notes)), model, self._limits)
            return
        for every, rows in self._own_rows(notes):
            if outline.has_clock:
                timed = rows[rows[model.manifest.time_column].notna()]
                yield Piece(every, rows, timed, every.index[-1] >= outline.last_timed_row)
            else:
                yield Piece(every, rows, rows)

    def _score(self, window: Window, notes: BatchWarnings, earlier: pd.Series) -> pd.DataFrame:
        model, (every, lines, own, _) = self._model, window
        prepared = model.prepare(lines, self._table)
        scores = model.score_own(lines, own, prepared, notes)
        if len(scores) < len(every):
            scores = pd.Series(scores, lines.index[own]).reindex(every.index).to_numpy()
        frame = self._outline.with_one_type(model.tabulate(scores, every, self._table.reading))
        if self._wanted.members:
            frame = with_members(model, lines, frame, self._limits, self._table)
        if self._wanted.explain:
            frame = self._explained(frame, window, prepared)
            if self._outline.seeks_duplicates:
                frame["duplicate_of"] = earlier.reindex(frame["row"]).array
        return frame

    def _explained(
        self, frame: pd.DataFrame, window: Window, prepared: PreparedRows
    ) -> pd.DataFrame:
        wanted = np.flatnonzero(frame["is_anomaly"])
        if (top := self._wanted.top) is not None:
            known, scores = len(self._highest), np.append(self._highest, frame["score"])
            places = top_rows(scores, top)
            wanted, self._highest = places[places >= known] - known, scores[places]
        faults = [self._faults.in_full(fault, window.shift) for fault in prepared.faults]
        prepared, named = replace(prepared, faults=faults), self._outline.named
        explainer = Explainer(self._model, window.lines, prepared, self.scoring.line_of, named)
        return with_reasons(frame, wanted, explainer, window.lines, prepared)
