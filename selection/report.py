"""Writes up a finished contest as the ranking. Labels are first read here, after the choice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from detectors.arrays import Floats
from detectors.candidate import Candidate
from selection.aggregation.points import best_first
from selection.contamination import GAMMA_GMM_ROWS, PANEL_TRAINING_ROWS
from selection.evaluation import mean_quality, order_quality, true_qualities
from selection.flags import flag_top
from selection.ranking import (
    Cap,
    Evaluation,
    KemenyProof,
    Ranked,
    Ranking,
    Recommended,
    RowCounts,
    Skipped,
)
from selection.records import Request
from selection.split import MAX_JUDGED
from selection.standings import Standings
from selection.surrogates.centrality import CORRELATION_ROWS
from selection.workspace import Workspace
from table_io.names import listing
from table_io.roles import IN_IGNORE, LIKE_A_LABEL, THE_LABEL
from table_io.survey import LITTLE_DATA, THE_GROUP, THE_SENSOR

FEW_JUDGED_ROWS = 100
ALREADY_KNOWN = (IN_IGNORE, THE_LABEL, LIKE_A_LABEL, THE_GROUP, THE_SENSOR, LITTLE_DATA)
"""Reasons for leaving a column out that the user gave, or that have their own warning."""


@dataclass(frozen=True)
class Contest:
    candidates: list[Candidate]
    scores: Floats
    """Of the judged rows, one candidate per row."""
    standings: Standings


def list_skipped(workspace: Workspace) -> list[Skipped]:
    failures = {c.name: workspace.failure(c.name) for c in workspace.request.read().candidates}
    return [Skipped(name=name, reason=f.read()) for name, f in failures.items() if f.exists()]


def build_ranking(workspace: Workspace, contest: Contest, recommended: Recommended) -> Ranking:
    request, calibration = workspace.request.read(), workspace.calibration.read()
    standings, leading = contest.standings, request.options.leading_aggregation
    places = {name: np.argsort(order) + 1 for name, order in standings.orders.items()}
    consensus, series = standings.consensus, request.profile.series
    ranking = Ranking(
        method=request.options.method,
        aggregation=leading,
        weights=standings.weights,
        seed=request.options.seed,
        rows=RowCounts(
            total=request.rows,
            training=workspace.read_split().training_rows,
            judged=contest.scores.shape[1],
        ),
        group=request.group and request.group.value,
        series=series,
        contamination=calibration.contamination,
        kemeny=KemenyProof(
            optimal=consensus.optimal, distance=consensus.distance, bound=consensus.bound
        ),
        recommended=recommended,
        ranking=[
            Ranked(
                rank=places[leading][i],
                metrics={name: values[i] for name, values in standings.metrics.items()},
                ranks={name: values[i] for name, values in places.items()},
                points={name: values[i] for name, values in standings.points.items()},
                **candidate.model_dump(),
                **workspace.fitted(candidate.name).read().model_dump(),
            )
            for i, candidate in enumerate(contest.candidates)
        ],
        skipped=list_skipped(workspace),
        warnings=[*request.profile.warnings, *calibration.warnings],
    )
    ranking.caps = _caps(ranking)
    ranking.warnings += _cautions(ranking, request)
    if request.options.label_column is not None:
        labels = workspace.labels.read()[workspace.judged_positions.read()]
        _evaluate(ranking, contest, labels, request)
    return ranking.led_by(leading)


def _caps(ranking: Ranking) -> list[Cap]:
    rows, source = ranking.rows, ranking.contamination.source
    caps = [Cap(name="score_correlation", rows=CORRELATION_ROWS, of=rows.judged)]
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
    if not ranking.kemeny.optimal:
        yield "Kemeny-Young reached its time limit: its order is the best found, not proved best."


def _evaluate(ranking: Ranking, contest: Contest, labels: Floats, request: Request) -> None:
    known = ~np.isnan(labels)
    truth = labels[known] == 1
    if truth.all() or not truth.any():
        ranking.warnings.append(
            "There is no evaluation: the labels of the judged rows do not include both an "
            "anomaly and a normal row."
        )
        return
    flags = flag_top(contest.scores, ranking.contamination.surrogate_value)
    qualities = true_qualities(contest.scores[:, known], flags[:, known], truth)
    for entry, quality in zip(ranking.ranking, qualities, strict=True):
        entry.evaluation = quality
    true = {entry.name: quality for entry, quality in zip(ranking.ranking, qualities, strict=True)}
    standings = contest.standings
    orders = {
        name: order_quality(values, best_first(values, standings.points["avg"]), true)
        for name, values in standings.metrics.items()
    }
    for name, order in standings.orders.items():
        values = standings.points.get(name, -np.argsort(order).astype(np.float64))
        orders[name] = order_quality(values, order, true)
    ranking.evaluation = Evaluation(
        label_column=str(request.options.label_column),
        anomaly_value=str(request.anomaly_value),
        rows=len(truth),
        anomalies=int(truth.sum()),
        mean=mean_quality(qualities),
        best=max(true, key=lambda name: true[name].f1),
        orders=orders,
    )
