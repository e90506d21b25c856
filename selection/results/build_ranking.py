"""Builds the ranking that a revision reports."""

import numpy as np
import pandas as pd

from uoms.detectors.model.findings import (
    describe_baseline,
    drift_warnings,
    fault_warnings,
    list_faults,
)
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.model.similarity import VerdictSimilarity
from uoms.selection.aggregation.points import best_first
from uoms.selection.auto.roles import STACKER, role_of
from uoms.selection.contamination import GAMMA_GMM_ROWS, PANEL_TRAINING_ROWS
from uoms.selection.ranking.grid_stages import passed_over, summarise_stages
from uoms.selection.results.level_changes import level_warnings
from uoms.selection.results.spans import by_position
from uoms.selection.results.warnings import choice_warnings, flag_warnings, run_warnings
from uoms.selection.surrogates.centrality import CORRELATION_ROWS
from uoms.selection.thresholds.alarm_rate import NormalScores
from uoms.selection.thresholds.normal_spans import normal_span_warnings
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import (
    Cap,
    LearnedFrom,
    Ranking,
    Recommended,
    RecommendedMember,
    RowCounts,
    SkippedCandidate,
)
from uoms.selection.workspace.records import Decision, LabelFreeChoice
from uoms.selection.workspace.split import MAX_JUDGED, MAX_SAMPLED
from uoms.selection.workspace.uploaded import UploadedRows

_LIKENESS_ROLE = "likeness to the rows with verdicts"


def list_skipped(workspace: Workspace) -> list[SkippedCandidate]:
    failures = {c.name: workspace.failure(c.name) for c in workspace.request.read().candidates}
    reasons = {name: f.read() for name, f in failures.items() if f.exists()}
    reasons |= passed_over(workspace)
    return [SkippedCandidate(name=name, reason=reason) for name, reason in reasons.items()]


def build_ranking(
    workspace: Workspace,
    choice: LabelFreeChoice,
    decision: Decision,
    manifest: Manifest,
    scores: pd.DataFrame,
    learned_from: LearnedFrom | None,
    revision: int,
    flagged: int,
) -> Ranking:
    """Of a large table, the `scores` are only the highest."""
    request, calibration = workspace.request.read(), workspace.calibration.read()
    split, options, planned = workspace.read_split(), request.options, decision.spec.contamination
    leading, series = options.leading_aggregation, request.profile.series
    if decision.expected is not None:
        leading, places = "auto", np.argsort(best_first(decision.expected)) + 1
        for entry, place, points in zip(choice.entries, places, decision.expected, strict=True):
            entry.ranks["auto"], entry.points["auto"] = int(place), float(points)
    members = manifest.members
    roles = {
        m.name: role_of(m, series=series is not None)
        for m in members
        if m.standard or m.name == STACKER
    }
    roles |= {m.name: _LIKENESS_ROLE for m in members if m.family == VerdictSimilarity.family}
    ranking = Ranking(
        method=options.method,
        aggregation=leading,
        revision=revision,
        weights=choice.weights,
        seed=options.seed,
        rows=RowCounts(total=request.rows, training=split.training_rows, judged=len(split.judged)),
        group=request.group and request.group.value,
        series=series,
        contamination=planned.model_copy(update={"value": manifest.contamination}),
        kemeny=choice.kemeny,
        recommended=Recommended(
            members=[
                RecommendedMember(name=m.name, weight=m.weight, role=roles.get(m.name))
                for m in members
            ],
            threshold=manifest.threshold,
            training_scores=manifest.training_scores,
            flagged=flagged,
            unscored=int(scores["score"].isna().sum()),
            refit=options.refits and revision == 1,
            look_back=manifest.look_back,
            look_ahead=manifest.look_ahead,
        ),
        stability=decision.stability,
        learned_from=learned_from,
        grid=summarise_stages(workspace) if options.grid else None,
        ranking=choice.entries,
        skipped=list_skipped(workspace),
        warnings=[*request.profile.warnings, *calibration.warnings],
    )
    ranking.caps = _caps(ranking, calibration.contamination.source)
    ranking.warnings += [
        *run_warnings(ranking, request, manifest),
        *choice_warnings(ranking, request),
        *normal_span_warnings(request, scores),
    ]
    ranking.warnings += flag_warnings(ranking, scores, workspace)
    normal = NormalScores.stored_in(manifest)
    if normal and (rate := options.false_alarm_rate(series=series is not None)):
        ranking.warnings += normal.warnings(rate, series)
    return ranking.led_by(leading)


def add_findings(ranking: Ranking, uploaded: UploadedRows, scores: pd.DataFrame) -> None:
    """State a series' ordinary shapes, its broken and drifting sensors, and its lasting steps."""
    prepared, baselines = uploaded.prepared, uploaded.preprocessing.baselines
    if (log := prepared.log) is None:
        return
    ranking.baselines = [describe_baseline(each, log.timeline.step) for each in baselines]
    ranking.sensor_faults = list_faults(prepared)
    ranking.warnings += fault_warnings(ranking.sensor_faults, uploaded.request.line_of)
    ranking.warnings += drift_warnings(baselines, log)
    ranking.warnings += level_warnings(uploaded, by_position(prepared, scores)[1])


def _caps(ranking: Ranking, source: str) -> list[Cap]:
    rows = ranking.rows
    caps = [Cap(name="score_correlation", rows=CORRELATION_ROWS, of=rows.judged)]
    caps.append(Cap(name="score_scale", rows=MAX_SAMPLED, of=rows.training))
    if rows.judged == MAX_JUDGED:
        caps.append(Cap(name="judging", rows=MAX_JUDGED, of=rows.total - rows.training))
    if source != "given":
        caps.append(Cap(name="contamination_training", rows=PANEL_TRAINING_ROWS, of=rows.training))
    if source == "gamma_gmm":
        caps.append(Cap(name="gamma_gmm", rows=GAMMA_GMM_ROWS, of=rows.judged))
    return [cap for cap in caps if cap.rows < cap.of]
