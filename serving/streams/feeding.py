"""One request to a stream. The caller stores the result whole, or not at all."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from uoms.analyses.events.time_axis import SECOND
from uoms.core.errors import InputError, TooLargeError
from uoms.detectors.model.manifest import Axis
from uoms.serving.streams.admission import (
    Admission,
    FindBatches,
    Rejection,
    admit,
    rejection_warnings,
)
from uoms.serving.streams.batches import Answer, Batch, FinalLines
from uoms.serving.streams.incidents import follow_incidents
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.reading import NewRows
from uoms.serving.streams.rows import StreamRows
from uoms.serving.streams.scoring import ScoredTail, timing_warnings
from uoms.serving.streams.silence import note_arrival
from uoms.serving.streams.state import Episode, StreamState
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Offsets

_AXES = {"dates": "dates", "numbers": "numbers for times", "rows": "no times"}
_OFFSETS_KEPT = 32


class Fed(NamedTuple):
    lines: FinalLines
    """Those that the request's rows made final, now or when they were first sent."""
    answer: Answer
    rejected: dict[int, Rejection]
    batch: Batch | None
    """None if no row was new. Nothing has changed then."""
    state: StreamState
    tail: StreamRows
    incidents: list[Episode]
    """Those that opened, went on or closed."""


def require_same_axis(stream: Axis | None, model: Axis) -> None:
    if stream not in (None, model):
        raise InputError(
            f"The stream's rows have {_AXES[str(stream)]}, and the model's have {_AXES[model]}. "
            "Use another model, or start a new stream."
        )


@dataclass(frozen=True)
class Feeder:
    layout: Layout
    options: AlarmOptions
    state: StreamState
    tail: StreamRows
    """The latest rows, as far back as the model reads."""
    find: FindBatches
    now: float
    muted: bool = False
    source: dict[str, Any] = field(default_factory=dict)
    limits: SizeLimits = LOCAL_LIMITS
    most_steps: int | None = None
    """Sparse rows can stand for far more steps than there are rows, and each takes memory."""
    notes: tuple[str, ...] = ()
    """The caller's warnings, which are kept with the answer."""

    def feed(self, given: NewRows, *, first_row: int | None = None, ended: bool = False) -> Fed:
        """Rows with no time column are numbered from `first_row`, by default as new ones."""
        layout, state = self.layout, self.state
        require_same_axis(state.axis, layout.axis)
        self.options.require_dates(dated=layout.axis == "dates")
        if layout.axis == "rows":
            ticks = given.own.cumsum() - 1.0 + (state.rows if first_row is None else first_row)
            given = given._replace(rows=replace(given.rows, ticks=ticks))
        admission = admit(given, layout, state.newest, self.find, self.now)
        answer = Answer(state.status, state.pending, layout.look_ahead, [], self.source)
        fed = Fed(FinalLines.joined([]), answer, admission.rejected, None, state, self.tail, [])
        if len(admission.new):
            fed = self._append(fed, given.rows.take(admission.new), given.offsets, ended=ended)
        if admission.repeated:
            fed = _with_repeats(fed, admission)
        refused = rejection_warnings(admission.rejected, given.rows.ticks, layout)
        warnings = [*given.warnings, *refused, *fed.answer.warnings]
        return fed._replace(answer=fed.answer._replace(warnings=warnings))

    def _append(self, fed: Fed, new: StreamRows, offsets: Offsets, *, ended: bool) -> Fed:
        layout, before, state = self.layout, self.state, self.state.model_copy(deep=True)
        if self.most_steps and (steps := layout.count_steps(new.ticks)) > self.most_steps:
            raise TooLargeError(
                f"With their gaps filled, the rows make {steps:,} steps, and the limit is "
                f"{self.most_steps:,}. Send them in several requests, oldest first."
            )
        rows = StreamRows.joined([self.tail, own := layout.select(new)])
        _add_offsets(state, offsets, float(new.ticks[0]) / SECOND)
        state.axis, state.rows = layout.axis, before.rows + len(new)
        state.newest = max(
            float(new.ticks[-1]), -np.inf if before.newest is None else before.newest
        )
        scored = ScoredTail(layout, rows, state, self.limits, ended=ended)
        incidents = []
        if len(read := new.ticks[layout.has_reading(own)]):
            incidents += note_arrival(state, layout, float(read[0]), float(read[-1]), self.now)
        incidents += follow_incidents(scored, state, self.options, muted=self.muted)
        state.pending, state.offsets = scored.pending, state.offsets[-_OFFSETS_KEPT:]
        if len(scored.ticks):
            state.final_through = last = float(scored.ticks[-1])
            state.final_ties = int(np.sum(scored.all_ticks[: scored.places[-1] + 1] == last))
        if len(latest := scored.scores[scored.working]):
            state.latest_score = None if np.isnan(latest[-1]) else float(latest[-1])
        later = scored.places + layout.look_ahead
        by = later - len(self.tail)
        if layout.grid:
            keys = layout.keys(scored.all_ticks.take(later, mode="clip"))
            by = np.searchsorted(layout.keys(new.ticks), keys)
        by = by.clip(0, len(new) - 1)
        thresholds = np.full(len(by), layout.model.manifest.threshold)
        lines = FinalLines(
            scored.ticks, scored.scores, thresholds, (by + before.rows).astype(np.float64)
        )
        warnings = [*self.notes, *timing_warnings(layout, rows.ticks, len(self.tail), before)]
        answer = Answer(state.status, state.pending, layout.look_ahead, warnings, self.source)
        batch = Batch(before.rows, new, lines, answer, self.muted)
        tail = layout.trim(rows, state.final_through)[0]
        return Fed(lines, answer, fed.rejected, batch, state, tail, incidents)


def _add_offsets(state: StreamState, offsets: Offsets, first: float) -> None:
    """Rows that report no offsets have those of UTC, such as London's in winter."""
    if offsets and state.rows and not state.offsets:
        state.offsets.append((first - 1, 0))
    for since, offset in offsets or [(first, 0)] * bool(state.offsets):
        if not state.offsets or offset != state.offsets[-1][1]:
            state.offsets.append((max(since, first), offset))


def _with_repeats(fed: Fed, admission: Admission) -> Fed:
    """Give the scores and warnings again that the repeated rows were first answered with."""
    firsts = [batch.first_row for batch in admission.earlier]
    holders = np.unique(np.searchsorted(firsts, admission.repeated, "right") - 1)
    batches = [admission.earlier[each] for each in holders]
    lines = FinalLines.joined(batch.lines for batch in batches)
    lines = lines.take(np.isin(lines.completed_by, admission.repeated))
    answers = [batch.answer for batch in batches] + ([fed.answer] if fed.batch else [])
    warnings = list(dict.fromkeys(each for answer in answers for each in answer.warnings))
    answer = answers[-1]._replace(warnings=warnings)
    return fed._replace(lines=FinalLines.joined([lines, fed.lines]), answer=answer)
