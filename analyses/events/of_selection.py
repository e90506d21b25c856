"""An evaluation of a selection's candidates and of its recommended model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from uoms.analyses.events.clock import SECOND, Clock, as_ticks
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.plan import Plan
from uoms.analyses.events.result import EventResult, Unjudged
from uoms.analyses.events.study import require_detector, study
from uoms.analyses.events.supervised import hold_out, train_xgbod
from uoms.analyses.events.tracks import Entrants, Track
from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats
from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.results.row_scores import RECOMMENDED, RowScoreCache
from uoms.selection.workspace.ranking import Ranked
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.table_io.base.names import listing
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits

_XGBOD = "xgbod"


def _row_times(uploaded: UploadedRows, *, hindsight: bool) -> tuple[Clock, Floats]:
    """Of the series' rows; NaN for one that gets no score. With no time column, row numbers."""
    timeline, prepared, lines = uploaded.request.timeline, uploaded.prepared, uploaded.lines
    assert timeline is not None
    given = (
        lines.index if timeline.time_column is None else lines[timeline.time_column]
    ).to_numpy()
    profile = uploaded.request.profile
    zoned = any(each.zoned for each in profile.columns if each.name == timeline.time_column)
    clock = Clock(given.dtype.kind == "M", zoned, profile.reading.date_format)
    times, step = np.where(prepared.scored, as_ticks(given)[prepared.lines], np.nan), timeline.step
    if timeline.grid is None or hindsight:
        return clock, times
    # A step of the grid is named by its start, and its readings are all in only at its end.
    if step.unit == "months":
        return clock, as_ticks(times.astype("M8[us]").astype("M8[M]") + int(step.size))
    return clock, times + (round(step.size * SECOND) if clock.dated else step.size)


@dataclass(frozen=True)
class SelectionStudy:
    """Opening it checks all that was asked, ahead of the long work of filling the ledger."""

    ledger: RowScoreCache
    uploaded: UploadedRows
    times: Floats
    entrants: Entrants
    plan: Plan

    @classmethod
    def open(
        cls, ledger: RowScoreCache, events: object, options: EventOptions, ceilings: SizeLimits
    ) -> Self:
        if options.time_column or options.scores_reading != ReadOptions():
            raise InputError("time_column and scores_reading are for scores, not for a selection.")
        names = ledger.chosen(options.candidates)
        if not (options.xgbod and (options.detector or "").startswith(_XGBOD)):
            require_detector(options.detector, names)
        uploaded = UploadedRows.read(ledger.workspace)
        clock, times = _row_times(uploaded, hindsight=options.hindsight)
        entrants = Entrants(
            clock,
            (float(np.nanmin(times)), float(np.nanmax(times))),
            tracks={},
            label_free_ranks={entry.name: entry.rank for entry in ledger.ranking.ranking},
            group=uploaded.request.group,
        )
        plan = Plan.of(entrants, events, options, ceilings)
        return cls(
            ledger, uploaded, times, entrants, hold_out(plan, times) if options.xgbod else plan
        )

    def run(self) -> EventResult:
        """The ledger has been filled."""
        ledger, plan, names, skipped = self.ledger, self.plan, [], []
        for name in ledger.chosen(plan.options.candidates):
            failures = [each for each in map(ledger.failure, ledger.members(name)) if each.exists()]
            if failures:
                skipped.append(Unjudged(name=name, reason=failures[0].read()))
            else:
                names.append(name)
        if plan.options.xgbod:
            names.append(train_xgbod(ledger, self.uploaded, self.times, plan))
            if plan.options.detector == _XGBOD:
                plan = replace(
                    plan, options=plan.options.model_copy(update={"detector": names[-1]})
                )
        if not names:
            raise InputError(
                f"No candidate could score every row: {RECOMMENDED} {skipped[0].reason}."
            )
        tracks = {name: partial(self._track, name) for name in names}
        result = study(replace(self.entrants, tracks=tracks, notes=tuple(self._notes())), plan)
        return result.model_copy(update={"skipped": skipped})

    def _track(self, name: str) -> Track:
        prepared, hindsight = self.uploaded.prepared, self.plan.options.hindsight
        scores = self.ledger.scores(name, prepared.series, hindsight=hindsight)
        track = Track.of(self.times, scores)
        return track._replace(unscored=len(self.uploaded.lines) - len(track.times))

    @staticmethod
    def _reads_the_batch(entry: Ranked) -> bool:
        return Candidate.of(entry.family, entry.params, entry.name).detector().batch_only

    def _notes(self) -> Iterator[str]:
        plan, ranking = self.plan, self.ledger.ranking
        if plan.options.hindsight and any(entry.look_ahead for entry in ranking.ranking):
            yield "With hindsight, a score may have read the failure itself, and is no warning."
        judged = self.ledger.chosen(plan.options.candidates)
        if whole := [
            e.name for e in ranking.ranking if e.name in judged and self._reads_the_batch(e)
        ]:
            yield f"These read the whole log for each score, later rows too: {listing(whole)}."
        if plan.options.xgbod:
            yield (
                f"XGBOD learned from the events up to {plan.clock.name(plan.after)}, so all are "
                "judged only on the time after that."
            )
        learned = np.nanmax(self.times[: ranking.rows.training], initial=-np.inf)
        if learned > plan.after:
            yield (
                f"The candidates learned from the rows up to {plan.clock.name(learned)}, and many "
                "score those lower than new rows. To judge on new rows alone, set after to that."
            )
        if ranking.recommended.refit or ranking.learned_from:
            seen = "was refitted on all the rows" if ranking.recommended.refit else "has had labels"
            yield f"The recommended model {seen}, which may include those before the events."
