"""Reads a model's scores of the uploaded rows that it did not train on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Scores
from uoms.detectors.base.windows import rows_in
from uoms.detectors.model.manifest import ModelMember, ScoreScaler
from uoms.detectors.preprocessing.departure import before_departure
from uoms.selection.thresholds.alarm_rate import NormalScores, without_spans_above
from uoms.selection.thresholds.fence import TableScores
from uoms.selection.thresholds.series_fence import bounds_for, is_multiscale, series_fence
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.table_io.timeline.period import cycle_of


class HeldOut(NamedTuple):
    normal: NormalScores | None
    series_fence: float | None


def read_held_out(
    uploaded: UploadedRows, training_rows: int, members: Sequence[ModelMember], scores: Scores
) -> HeldOut:
    """`scores` are by line. Those that stand out are not normal, unless all are known to be."""
    series, known_good = uploaded.request.profile.series, uploaded.request.options.known_good
    unseen = scores[uploaded.held_out(training_rows)]
    if series is None:
        apart = np.inf if known_good else TableScores.of(scores, members).apart()
        return HeldOut(NormalScores.of(unseen[unseen < apart], series=False), None)
    prepared, scale, usual = uploaded.prepared, None, unseen
    if not any(member.standard for member in members):
        early = prepared.lines[:training_rows][prepared.scored[:training_rows]]
        scale = ScoreScaler.of(scores[early], scores[~np.isnan(scores)])
    if is_multiscale(members) and not known_good:
        block = rows_in("long", cycle_of(series.step, series.period))
        end = before_departure(prepared.series.rows, training_rows, block)
        usual = unseen[: prepared.scored[training_rows:end].sum()]
    bounds = bounds_for(uploaded.preprocessing)
    fence = series_fence(usual, members, scale, bounds, known_good=known_good)
    return HeldOut(NormalScores.of(without_spans_above(unseen, fence), series=True), fence)
