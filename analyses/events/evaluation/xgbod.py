"""XGBOD, trained on the earlier events so that it can be judged on the later ones."""

import hashlib
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from uoms.analyses.events.evaluation.prepared_scores import PreparedScores
from uoms.analyses.events.evaluation.spec import EvaluationSpec
from uoms.analyses.events.inputs.score_series import ScoreSeries
from uoms.analyses.events.metrics.windows import Windows
from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.ensembles.xgbod import XGBOD, XGBODParams
from uoms.detectors.model.manifest import ModelMember
from uoms.detectors.model.model_file import pack
from uoms.selection.export.builder import build_model
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.workspace.records import ModelSpec
from uoms.selection.workspace.uploaded import UploadedRows


def _examples(spec: EvaluationSpec, times: Floats, until: float) -> tuple[Indices, Flags, Windows]:
    """The rows up to the last event by `until`, and whether each is in a positive window."""
    starts, ends = spec.all_events.starts, spec.all_events.ends
    if not (known := starts <= until).any():
        raise InputError(
            "XGBOD learns from the events up to after, and there is none. Set it later."
        )
    earlier = replace(spec.all_events, starts=starts[known], ends=ends[known])
    past = replace(spec, all_events=earlier, after=-np.inf)
    rows = PreparedScores.of(ScoreSeries.of(times, np.arange(float(len(times)))), past)
    windows = Windows.cut(rows.times, past.events, spec.window)
    return rows.given.astype(np.intp), windows.positive.repeat(windows.sizes), windows


def hold_out(spec: EvaluationSpec, times: Floats) -> EvaluationSpec:
    """Set the first half of the events aside for training, unless `after` was given."""
    if find_spec("xgboost") is None:
        raise InputError("XGBOD needs XGBoost. Install uoms with its extra: pip install '.[xgbod]'")
    if np.isinf(spec.after):
        windows = _examples(spec, times, np.inf)[2]
        if len(events := windows.ends[windows.positive]) < 2:
            raise InputError(
                "XGBOD needs two events with rows in the window before them: one to learn from, "
                f"and a later one to be judged on. There {'is 1' if len(events) else 'are none'}."
            )
        spec = replace(spec, after=float(events[(len(events) - 1) // 2]))
    labels = _examples(spec, times, spec.after)[1]
    if labels.all() or not labels.any():
        raise InputError(
            f"XGBOD needs rows both inside and outside the positive windows up to "
            f"{spec.axis.format_time(spec.after)}. Set a later after, or another window."
        )
    return spec


def train_xgbod(
    cache: RowScoreCache, uploaded: UploadedRows, times: Floats, spec: EvaluationSpec
) -> str:
    """Train XGBOD, and return a name that identifies its training rows and labels."""
    rows, labels, _ = _examples(spec, times, spec.after)
    name = f"xgbod-{hashlib.sha256(rows.tobytes() + labels.tobytes()).hexdigest()[:10]}"
    if cache.model_path(name).exists() and cache.is_settled(name):
        return name
    candidate, prepared = Candidate.of(XGBOD.family, {}, name), uploaded.prepared
    seed, limit = candidate.seed(cache.ranking.seed), XGBOD.needs.max_rows
    order = np.random.default_rng(seed).permutation(len(rows))
    # A sample keeps one of each class, however rare.
    first = np.unique(labels, return_index=True)[1]
    order = np.append(first, order[~np.isin(order, first)])
    detector = XGBOD(XGBODParams())
    detector.learn(prepared.series.rows[rows[order[:limit]]], labels[order[:limit]], seed)
    recipe = ModelSpec(
        members=[ModelMember(**candidate.model_dump())],
        contamination=cache.ranking.contamination.model_copy(update={"source": "own"}),
    )
    model, frame = build_model(
        cache.workspace, recipe, uploaded=uploaded, extra_state=detector.state
    )
    write_atomic(cache.model_path(name), pack(model))
    cache.write(name, frame["score"].to_numpy()[prepared.lines], ahead=0)
    return name
