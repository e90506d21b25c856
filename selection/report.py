"""Writes up a revision as the ranking, with its warnings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from detectors.manifest import Manifest
from detectors.process.processed import UNDERFITS
from selection.aggregation.points import best_first
from selection.auto.roles import role_of
from selection.contamination import GAMMA_GMM_ROWS, PANEL_TRAINING_ROWS
from selection.process.stages import passed_over, summarise_stages
from selection.ranking import Cap, LearnedFrom, Member, Ranking, Recommended, RowCounts, Skipped
from selection.records import Choice, Request
from selection.review.decision import LIKENESS, Decision
from selection.split import MAX_JUDGED, MAX_SAMPLED
from selection.surrogates.centrality import CORRELATION_ROWS
from selection.workspace import Workspace
from table_io.names import listing
from table_io.roles import IN_IGNORE, LABELS, LIKE_A_LABEL
from table_io.survey import LITTLE_DATA, THE_GROUP, THE_SENSOR

FEW_JUDGED_ROWS = 100
FEW_CANDIDATES = 10
"""Fewer may be in opposite orders by chance."""
UNSTABLE = 0.7
OPPOSED = -0.5
ALREADY_KNOWN = (IN_IGNORE, *LABELS.values(), LIKE_A_LABEL, THE_GROUP, THE_SENSOR, LITTLE_DATA)
"""Reasons for leaving a column out that the user gave, or that have their own warning."""


def list_skipped(workspace: Workspace) -> list[Skipped]:
    failures = {c.name: workspace.failure(c.name) for c in workspace.request.read().candidates}
    reasons = {name: f.read() for name, f in failures.items() if f.exists()}
    return [Skipped(name=n, reason=why) for n, why in (reasons | passed_over(workspace)).items()]


def build_ranking(
    workspace: Workspace,
    choice: Choice,
    decision: Decision,
    manifest: Manifest,
    scores: pd.DataFrame,
    learned_from: LearnedFrom | None,
    revision: int,
) -> Ranking:
    request, calibration = workspace.request.read(), workspace.calibration.read()
    split, options = workspace.read_split(), request.options
    leading, series = options.leading_aggregation, request.profile.series
    if decision.expected is not None:
        leading, places = "auto", np.argsort(best_first(decision.expected)) + 1
        for entry, place, points in zip(choice.entries, places, decision.expected, strict=True):
            entry.ranks["auto"], entry.points["auto"] = int(place), float(points)
    roles = {m.name: role_of(m, series=series is not None) for m in manifest.members if m.standard}
    roles[LIKENESS] = "likeness to the rows with verdicts"
    ranking = Ranking(
        method=options.method,
        aggregation=leading,
        revision=revision,
        weights=choice.weights,
        seed=options.seed,
        rows=RowCounts(total=request.rows, training=split.training_rows, judged=len(split.judged)),
        group=request.group and request.group.value,
        series=series,
        contamination=decision.recipe.contamination.model_copy(
            update={"value": manifest.contamination}
        ),
        kemeny=choice.kemeny,
        recommended=Recommended(
            members=[
                Member(name=m.name, weight=m.weight, role=roles.get(m.name))
                for m in manifest.members
            ],
            threshold=manifest.threshold,
            training_scores=manifest.training_scores,
            flagged=int(scores["is_anomaly"].sum()),
            unscored=int(scores["score"].isna().sum()),
            refit=options.refit and revision == 1,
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
    ranking.warnings += [*_cautions(ranking, request), *_doubts(ranking, request)]
    return ranking.led_by(leading)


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


def _cautions(ranking: Ranking, request: Request) -> Iterator[str]:
    rows, flagged, unscored = (
        ranking.rows,
        ranking.recommended.flagged,
        ranking.recommended.unscored,
    )
    guessed = [
        f"{column.name} ({column.reason.partition(':')[0]})"
        for column in request.profile.columns
        if column.reason is not None and column.reason not in ALREADY_KNOWN
    ]
    if guessed:
        yield f"Not used as features: {listing(guessed)}."
    if unscored:
        yield (
            f"{unscored:,} of {rows.total:,} rows have no score: they are idle, have no time, or "
            "are the model's warm-up at the start of a stretch."
        )
    if rows.judged < FEW_JUDGED_ROWS:
        yield f"Only {rows.judged} rows were left to judge on, so the order is largely chance."
    if rows.judged == MAX_JUDGED < rows.total - rows.training:
        yield f"The candidates were judged on a sample of {rows.judged:,} rows."
    if sampled := sum(entry.reduced for entry in ranking.ranking):
        yield f"{sampled} of the candidates trained on a sample or a projection; see their notes."
    wanted = ranking.contamination.value * (rows.total - unscored)
    if abs(flagged - wanted) > max(1, wanted / 4):
        reason = "many rows tie at the threshold, and tied rows are flagged together or not at all"
        if ranking.series and ranking.recommended.refit and flagged < wanted:
            reason = (
                "the refitted model has seen them all, and keeps a threshold that suits new ones"
            )
        yield f"{flagged:,} rows are flagged, not {wanted:,.0f}: {reason}."
    members = {member.name for member in ranking.recommended.members}
    for entry in (each for each in ranking.ranking if each.name in members):
        for note in (each for each in entry.notes if each.startswith(UNDERFITS)):
            yield f"{entry.name} {note}. A threshold from such errors says little."
    for number, stage in enumerate(ranking.grid or (), 1):
        if stage.fitted < stage.combinations:
            yield (
                f"Stage {number} of the grid fitted {stage.fitted:,} of its "
                f"{stage.combinations:,} combinations."
            )
    if not ranking.kemeny.optimal:
        yield "Kemeny-Young reached its time limit: its order is the best found, not proved best."


def _doubts(ranking: Ranking, request: Request) -> Iterator[str]:
    stability, learned = ranking.stability, ranking.learned_from
    taught = learned is not None and learned.anomalies + learned.normal > 0
    if learned and taught and learned.training_labels is not None:
        yield (
            f'This choice learned from the labels in "{learned.training_labels}", in which '
            f'"{learned.anomaly_value}" was read as an anomaly.'
        )
    if request.options.refit and not ranking.recommended.refit:
        yield "Verdicts train nothing again, so this revision's model is not refitted on all rows."
    if stability.same_flags < UNSTABLE:
        yield (
            f"The choice is unstable: those on resamples share only {stability.same_flags:.0%} "
            f"of its top rows. {'More' if taught else 'A few'} verdicts would help to settle it."
        )
    opposed = [
        f"{pair.replace('_', ' and ')} ({value:.2f})"
        for pair, value in stability.agreement.items()
        if value is not None and value < OPPOSED
    ]
    if opposed and not taught and len(ranking.ranking) >= FEW_CANDIDATES:
        yield (
            f"The surrogates disagree, with opposite orders from {' and from '.join(opposed)}. "
            "They are weak evidence here; a few verdicts would tell more."
        )
