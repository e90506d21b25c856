"""XGBOD, trained on the earlier events so that it can be judged on the later ones."""

import hashlib
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from uoms.analyses.events.plan import Plan
from uoms.analyses.events.tracks import Track
from uoms.analyses.events.trial import usable
from uoms.analyses.events.windows import Windows
from uoms.core.atomic import write_whole
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.detector import OWN_THRESHOLD
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.ensembles.xgbod import XGBOD, XGBODParams
from uoms.detectors.model.manifest import Member
from uoms.detectors.model.model_file import pack
from uoms.selection.export.builder import build_model
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.workspace.recipe import Recipe
from uoms.selection.workspace.uploaded import UploadedRows


def _examples(plan: Plan, times: Floats, until: float) -> tuple[Indices, Flags, Windows]:
    """The rows up to the last event by `until`, and whether each is in a positive window."""
    starts, ends = plan.failures.starts, plan.failures.ends
    if not (known := starts <= until).any():
        raise InputError(
            "XGBOD learns from the events up to after, and there is none. Set it later."
        )
    earlier = replace(plan.failures, starts=starts[known], ends=ends[known])
    past = replace(plan, failures=earlier, after=-np.inf)
    kept, rows, _ = usable(Track.of(times, np.arange(float(len(times)))), past)
    windows = Windows.cut(kept, past.events, plan.window)
    return rows.astype(np.intp), windows.positive.repeat(windows.sizes), windows


def hold_out(plan: Plan, times: Floats) -> Plan:
    """Unless `after` was given, the first half of the events are for learning."""
    if find_spec("xgboost") is None:
        raise InputError("XGBOD needs XGBoost. Install uoms with its extra: pip install '.[xgbod]'")
    if np.isinf(plan.after):
        windows = _examples(plan, times, np.inf)[2]
        if len(events := windows.ends[windows.positive]) < 2:
            raise InputError(
                "XGBOD needs two events with rows in the window before them: one to learn from, "
                f"and a later one to be judged on. There {'is 1' if len(events) else 'are none'}."
            )
        plan = replace(plan, after=float(events[(len(events) - 1) // 2]))
    labels = _examples(plan, times, plan.after)[1]
    if labels.all() or not labels.any():
        raise InputError(
            f"XGBOD needs rows both inside and outside the positive windows up to "
            f"{plan.clock.name(plan.after)}. Set a later after, or another window."
        )
    return plan


def train_xgbod(ledger: RowScoreCache, uploaded: UploadedRows, times: Floats, plan: Plan) -> str:
    """Its name, which stands for what it learned from. `times` are those of the series' rows."""
    rows, labels, _ = _examples(plan, times, plan.after)
    name = f"xgbod-{hashlib.sha256(rows.tobytes() + labels.tobytes()).hexdigest()[:10]}"
    if ledger.model_path(name).exists() and ledger.is_settled(name):
        return name
    candidate, prepared = Candidate.of(XGBOD.family, {}, name), uploaded.prepared
    seed, limit = candidate.seed(ledger.ranking.seed), XGBOD.needs.max_rows
    order = np.random.default_rng(seed).permutation(len(rows))
    # A sample keeps one of each class, however rare.
    order = np.append(
        first := np.unique(labels, return_index=True)[1], order[~np.isin(order, first)]
    )
    detector = XGBOD(XGBODParams())
    detector.learn(prepared.series.rows[rows[order[:limit]]], labels[order[:limit]], seed)
    recipe = Recipe(
        members=[Member(**candidate.model_dump())],
        contamination=ledger.ranking.contamination,
        fence=float(detector.state[OWN_THRESHOLD]),
    )
    model, frame = build_model(
        ledger.workspace, recipe, uploaded=uploaded, extra_state=detector.state
    )
    write_whole(ledger.model_path(name), pack(model))
    ledger.write(name, frame["score"].to_numpy()[prepared.lines], ahead=0)
    return name
