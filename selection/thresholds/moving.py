"""Gives a finished model another threshold, with no training."""

from typing import Any, NamedTuple

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.selection.flags import threshold
from uoms.selection.options.threshold import ThresholdOptions
from uoms.selection.thresholds.alarm_rate import NormalScores
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.base.timeline_schemas import Timeline

_ALL_TRAINED = (
    "The model trained on all its rows, which therefore score lower than new ones will. For the "
    "alarm_rate to hold, give normal rows that it has not seen."
)


class Moved(NamedTuple):
    model: FittedModel
    warnings: list[str]


def move_threshold(
    model: FittedModel,
    options: ThresholdOptions,
    table: Table | None = None,
    limits: SizeLimits = LOCAL_LIMITS,
) -> Moved:
    """Set the threshold on the rows of `table`, or without one on the model's stored quantiles."""
    manifest, warnings, scores = model.manifest, list[str](), None
    timeline = manifest.timeline
    rate, share, value = options.alarm_rate, options.contamination, options.threshold
    quantiles, normal = manifest.quantiles, NormalScores.stored_in(manifest)
    if table is not None:
        frame, warnings = model.score(table, limits)
        if not len(scores := np.asarray(frame["score"].dropna())):
            raise InputError("None of the rows got a score, so they cannot set a threshold.")
        quantiles = ScoreQuantiles.of(scores)
        if rate is not None:
            ordered = (
                frame.sort_values("timestamp", kind="stable") if "timestamp" in frame else frame
            )
            normal = NormalScores.of(ordered["score"].to_numpy(), series=timeline is not None)
    if value is None:
        if quantiles is None:
            raise InputError(
                "This model was made by uoms 0.1.0, and does not hold its scores' quantiles. Give "
                "a threshold, or rows to calibrate on."
            )
        if rate is not None:
            value = _at_rate(rate, normal or NormalScores(quantiles, None), timeline)
            warnings += normal.warnings(rate, timeline) if normal else [_ALL_TRAINED]
        else:
            wanted = share or 0.0
            value = quantiles.flagging(wanted) if scores is None else threshold(scores, wanted)
    if share is None and quantiles is not None:
        share = quantiles.share_above(value)
    changes = _rule(manifest, options) | {"threshold": value, "contamination": share}
    changes |= {"quantiles": quantiles, "training_scores": None}
    if normal:
        changes |= {"held_out": normal.rows, "held_out_peaks": normal.peaks}
    return Moved(FittedModel(manifest.model_copy(update=changes), model.detectors), warnings)


def _at_rate(rate: float | str, normal: NormalScores, timeline: Timeline | None) -> float:
    if isinstance(rate, str) and timeline is not None and normal.peaks is None:
        raise InputError(
            "This model holds no spans of rows that it did not train on. For an alarm_rate per "
            "time, give normal rows that it has not seen."
        )
    return normal.threshold(rate, timeline)


def _rule(manifest: Manifest, options: ThresholdOptions) -> dict[str, Any]:
    """Record the new rule, which a refit of the model keeps."""
    rate, share = options.alarm_rate, options.contamination
    source = "alarm_rate" if rate is not None else "given" if share is not None else "fixed"
    rule = {"alarm_rate": rate, "contamination": "auto" if share is None else share}
    return {"threshold_source": source, "options": manifest.options | rule}
