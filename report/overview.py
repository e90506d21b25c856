"""All that the page of a result shows, but a series' lines."""

from collections import Counter

from pydantic import BaseModel, Field

from uoms.detectors.model.ensemble_members import ENSEMBLE_FAMILIES, Ensemble, describe_ensembles
from uoms.detectors.model.model_file import unpack
from uoms.report import figures
from uoms.report.usual import Usual, describe_usual
from uoms.report.words import Words, put_in_words
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.anomalies import Anomaly, Span, list_anomalies
from uoms.selection.results.lines import drawable
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.selection.workspace.ranking import Ranking

WORST = 100


class Overview(BaseModel):
    ranking: Ranking
    words: Words
    anomalies: list[Span | Anomaly] = Field(description="The worst.")
    anomaly_count: int
    usual: list[tuple[str, Usual]]
    sensors: list[str] = Field(description="Of a series; first those that drive its anomalies.")
    agreement: figures.Agreement
    histogram: figures.Histogram
    projection: figures.Projection | None
    ensembles: list[Ensemble] = Field(description="In the recommended model; with no rotations.")


def build_overview(workspace: Workspace, outcome: Outcome, worst: int = WORST) -> Overview:
    request, ranking = workspace.request.read(), outcome.ranking.read()
    anomalies, count = list_anomalies(workspace, outcome, 0, worst)
    lines, scores, is_series = workspace.table.read(), outcome.scores.read(), bool(ranking.series)
    blame = Counter[str]()
    for place, anomaly in enumerate(anomalies, 1):
        for driver in anomaly.drivers:
            blame[driver.column] += round(1000 * driver.share / place)
    projection = None
    if not is_series:
        projection = figures.projection(lines, scores, workspace.preprocessing.read())
    return Overview(
        ranking=ranking,
        words=put_in_words(ranking),
        anomalies=anomalies,
        anomaly_count=count,
        usual=[(n, describe_usual(lines[n], kind)) for n, kind in request.features.items()],
        sensors=sorted(drawable(request), key=lambda name: -blame[name]) if is_series else [],
        agreement=figures.agreement(CandidateScores.of_choice(workspace, workspace.choice.read())),
        histogram=figures.histogram(scores["score"].to_numpy(), ranking.recommended.threshold),
        projection=projection,
        ensembles=_ensembles(ranking, outcome),
    )


def _ensembles(ranking: Ranking, outcome: Outcome) -> list[Ensemble]:
    """Most models hold none, and the ranking tells that without opening a large file."""
    names = {member.name for member in ranking.recommended.members}
    if not any(e.name in names and e.family in ENSEMBLE_FAMILIES for e in ranking.ranking):
        return []
    return describe_ensembles(unpack(outcome.model.read_bytes()), rotations=False)
