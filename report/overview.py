"""Gathers all that the page of a result shows, except a series' lines."""

from collections import Counter

from pydantic import BaseModel, Field

from uoms.detectors.model.ensemble_members import ENSEMBLE_FAMILIES, Ensemble, describe_ensembles
from uoms.detectors.model.model_file import unpack
from uoms.report import figures
from uoms.report.cuts import Cuts, list_cuts
from uoms.report.summary import RankingSummary, summarise_ranking
from uoms.report.typical_values import TypicalValues, describe_typical_values
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.all_scores import rows_of, score_pieces, worst_rows
from uoms.selection.results.anomalies import Anomaly, Span, list_anomalies
from uoms.selection.results.lines import drawable
from uoms.selection.review.first_page import stored_anomalies
from uoms.selection.surrogates.registry import SURROGATES
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.ranking import Ranking
from uoms.selection.workspace.uploaded import UploadedRows

ANOMALIES_LISTED = 100
ODDEST_LISTED = 6


class Overview(BaseModel):
    ranking: Ranking
    words: RankingSummary
    anomalies: list[Span | Anomaly] = Field(description="The worst.")
    anomaly_count: int
    oddest: list[Span | Anomaly] = Field(description="Only if nothing is flagged.")
    thresholds: Cuts
    usual: list[tuple[str, TypicalValues]]
    sensors: list[str] = Field(description="Of a series; first those that drive its anomalies.")
    surrogates: dict[str, str] = Field(description="What each one measures, by its name.")
    agreement: figures.Agreement
    histogram: figures.Histogram
    projection: figures.Projection | None
    ensembles: list[Ensemble] = Field(description="In the recommended model; with no rotations.")


def build_overview(
    workspace: Workspace, outcome: RevisionFiles, worst: int = ANOMALIES_LISTED
) -> Overview:
    request, ranking = workspace.request.read(), outcome.ranking.read()
    stored = stored_anomalies(outcome, 0, worst)
    anomalies, count = stored or list_anomalies(workspace, outcome, 0, worst)
    oddest = [] if count else list_anomalies(workspace, outcome, 0, None, ODDEST_LISTED)[0]
    uploaded = UploadedRows.read(workspace)
    influence, threshold = Counter[str](), ranking.recommended.threshold
    shown, every = uploaded, None
    if request.is_sampled:
        flagged, _ = worst_rows(outcome, figures.FLAGGED_POINTS, threshold)
        shown = uploaded.including(rows_of(flagged))
        every = (each.to_numpy() for each in score_pieces(outcome))
    lines, scores, is_series = uploaded.lines, shown.scores(outcome), bool(ranking.series)
    for place, anomaly in enumerate(anomalies, 1):
        for driver in anomaly.drivers:
            influence[driver.column] += round(1000 * driver.share / place)
    usual = [(n, describe_typical_values(lines[n], kind)) for n, kind in request.features.items()]
    projection = None
    if not is_series:
        projection = figures.projection(shown.lines, scores, uploaded.preprocessing, threshold)
        if request.line_of(0) is not None:
            projection.lines = list(map(request.line_of, projection.rows))
    return Overview(
        ranking=ranking,
        words=summarise_ranking(ranking),
        anomalies=anomalies,
        anomaly_count=count,
        oddest=oddest,
        thresholds=list_cuts(uploaded, outcome, threshold),
        usual=usual,
        sensors=sorted(drawable(request), key=lambda name: -influence[name]) if is_series else [],
        surrogates={each.name: each.description for each in SURROGATES},
        agreement=figures.agreement(CandidateScores.of_choice(workspace, workspace.choice.read())),
        histogram=figures.histogram(scores["score"].to_numpy(), threshold, every),
        projection=projection,
        ensembles=_ensembles(ranking, outcome),
    )


def _ensembles(ranking: Ranking, outcome: RevisionFiles) -> list[Ensemble]:
    """Describe the model's ensembles. Most have none, which the ranking tells without its file."""
    names = {member.name for member in ranking.recommended.members}
    if not any(e.name in names and e.family in ENSEMBLE_FAMILIES for e in ranking.ranking):
        return []
    return describe_ensembles(unpack(outcome.model.read_bytes(), to_score=False), rotations=False)
