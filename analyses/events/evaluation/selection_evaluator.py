"""An evaluation of a selection's candidates and of its recommended model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from uoms.analyses.events.evaluation.run import evaluate, require_detector
from uoms.analyses.events.evaluation.spec import EvaluationSpec
from uoms.analyses.events.evaluation.xgbod import hold_out, train_xgbod
from uoms.analyses.events.inputs.score_series import ScoreInputs, ScoreSeries
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.result import EventResult, SkippedDetector
from uoms.analyses.events.time_axis import SECOND, TimeAxis, as_ticks
from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats
from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.results.row_scores import RECOMMENDED, RowScoreCache
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.table_io.base.names import listing
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits

_XGBOD = "xgbod"


def _row_times(uploaded: UploadedRows, *, hindsight: bool) -> tuple[TimeAxis, Floats]:
    """Return each row's time (its number, if there are none), or NaN if it gets no score."""
    timeline, prepared, lines = uploaded.request.timeline, uploaded.prepared, uploaded.lines
    assert timeline is not None
    time, profile = timeline.time_column, uploaded.request.profile
    given = (lines.index if time is None else lines[time]).to_numpy()
    zoned = any(each.zoned for each in profile.columns if each.name == time)
    axis = TimeAxis(given.dtype.kind == "M", zoned, profile.reading.date_format)
    times, step = np.where(prepared.scored, as_ticks(given)[prepared.lines], np.nan), timeline.step
    if timeline.grid is None or hindsight:
        return axis, times
    # A step of the grid is named by its start, and its readings are all in only at its end.
    if step.unit == "months":
        return axis, as_ticks(times.astype("M8[us]").astype("M8[M]") + int(step.size))
    return axis, times + (round(step.size * SECOND) if axis.dated else step.size)


@dataclass(frozen=True)
class SelectionEvaluator:
    """Evaluates a selection. `open` checks the request before the long work of scoring the rows."""

    cache: RowScoreCache
    uploaded: UploadedRows
    times: Floats
    inputs: ScoreInputs
    spec: EvaluationSpec

    @classmethod
    def open(
        cls, cache: RowScoreCache, events: object, options: EventOptions, limits: SizeLimits
    ) -> Self:
        if options.time_column or options.scores_reading != ReadOptions():
            raise InputError("time_column and scores_reading are for scores, not for a selection.")
        names = cache.chosen(options.candidates)
        if not (options.xgbod and (options.detector or "").startswith(_XGBOD)):
            require_detector(options.detector, names)
        uploaded = UploadedRows.read(cache.workspace)
        axis, times = _row_times(uploaded, hindsight=options.hindsight)
        inputs = ScoreInputs(
            axis,
            (float(np.nanmin(times)), float(np.nanmax(times))),
            loaders={},
            label_free_ranks={entry.name: entry.rank for entry in cache.ranking.ranking},
            group=uploaded.request.group,
        )
        spec = EvaluationSpec.of(inputs, events, options, limits)
        spec = hold_out(spec, times) if options.xgbod else spec
        return cls(cache, uploaded, times, inputs, spec)

    def run(self) -> EventResult:
        """Evaluate the candidates, whose scores must be in the cache by now."""
        cache, spec, names, skipped = self.cache, self.spec, [], []
        for name in cache.chosen(spec.options.candidates):
            failures = [each for each in map(cache.failure, cache.members(name)) if each.exists()]
            if failures:
                skipped.append(SkippedDetector(name=name, reason=failures[0].read()))
            else:
                names.append(name)
        if spec.options.xgbod:
            names.append(train_xgbod(cache, self.uploaded, self.times, spec))
            if spec.options.detector == _XGBOD:
                options = spec.options.model_copy(update={"detector": names[-1]})
                spec = replace(spec, options=options)
        if not names:
            raise InputError(
                f"No candidate could score every row: {RECOMMENDED} {skipped[0].reason}."
            )
        loaders = {name: partial(self._series, name) for name in names}
        result = evaluate(replace(self.inputs, loaders=loaders, notes=tuple(self._notes())), spec)
        return result.model_copy(update={"skipped": skipped})

    def _series(self, name: str) -> ScoreSeries:
        prepared, hindsight = self.uploaded.prepared, self.spec.options.hindsight
        scores = self.cache.scores(name, prepared.series, hindsight=hindsight)
        series = ScoreSeries.of(self.times, scores)
        return series._replace(unscored=len(self.uploaded.lines) - len(series.times))

    def _notes(self) -> Iterator[str]:
        spec, ranking, format_time = self.spec, self.cache.ranking, self.spec.axis.format_time
        if spec.options.hindsight and any(entry.look_ahead for entry in ranking.ranking):
            yield "With hindsight, a score may have read the failure itself, and is no warning."
        names = self.cache.chosen(spec.options.candidates)
        entries = [each for each in ranking.ranking if each.name in names]
        judged = [Candidate.of(each.family, each.params, each.name) for each in entries]
        if whole := [each.name for each in judged if each.detector().batch_only]:
            yield f"These read the whole log for each score, later rows too: {listing(whole)}."
        if spec.options.xgbod:
            yield (
                f"XGBOD learned from the events up to {format_time(spec.after)}, so all "
                "are judged only on the time after that."
            )
        learned = np.nanmax(self.times[: ranking.rows.training], initial=-np.inf)
        if learned > spec.after:
            yield (
                f"The candidates learned from the rows up to {format_time(learned)}, and many "
                "score those lower than new rows. To judge on new rows alone, set after to that."
            )
        if ranking.recommended.refit or ranking.learned_from:
            seen = "was refitted on all the rows" if ranking.recommended.refit else "has had labels"
            yield f"The recommended model {seen}, which may include those before the events."
