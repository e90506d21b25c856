"""The rows, or a series' spans, that are most worth a verdict."""

import numpy as np

from uoms.detectors.arrays import Flags
from uoms.detectors.model.fitted import FittedModel
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.anomalies import Anomaly, Span, describe, page_of_anomalies
from uoms.selection.results.spans import FoundSpan
from uoms.selection.review import first_page
from uoms.selection.review.items import ReviewItems
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.folder import RevisionFiles, Workspace

_SPANS_APART = 2


def list_questions(
    workspace: Workspace, revision: RevisionFiles, count: int
) -> list[Span | Anomaly]:
    """Ask the same until there are new verdicts, and fewer than `count` if the rest have one."""
    if (stored := first_page.stored_questions(revision, count)) is not None:
        return stored
    return _ask(workspace, revision, KnownLabels(workspace, revision.read_verdicts()), count)


def store_first_page(
    workspace: Workspace, revision: RevisionFiles, known: KnownLabels, model: FittedModel
) -> None:
    """Call it once the revision's scores and its `model` are written."""
    anomalies, count = page_of_anomalies(known.uploaded, revision, model, 0, first_page.ANOMALIES)
    first_page.FirstPage(
        questions=_ask(workspace, revision, known, first_page.QUESTIONS),
        anomalies=anomalies,
        anomaly_count=count,
    ).write(revision)


def _ask(
    workspace: Workspace, revision: RevisionFiles, known: KnownLabels, count: int
) -> list[Span | Anomaly]:
    choice = workspace.choice.read()
    scored, prepared = CandidateScores.of_choice(workspace, choice), known.prepared
    items = ReviewItems(workspace, known, scored, choice)
    spans, rows = items.spans, items.posterior.process.rows
    scores = known.uploaded.scores(revision)["score"].to_numpy()[prepared.lines]
    allowed = ~items.has_verdict & ~np.isnan(scores[spans.firsts])
    # Nobody can judge values that were all filled in.
    blank = known.lines[list(known.request.features)].isna().all(axis=1).to_numpy()
    allowed &= items.touching(~blank[prepared.lines])
    is_series = known.request.timeline is not None
    if is_series and (train_rows := known.request.options.train_rows) is not None:
        # The user has vouched for those.
        allowed &= prepared.places[spans.firsts] >= train_rows
    room = (_SPANS_APART + 1) * items.length

    def near(item: int) -> Flags:
        if is_series:
            return np.asarray(np.abs(spans.firsts - spans.firsts[item]) < room)
        return np.asarray((rows == rows[item]).all(axis=1))

    asked = spans.take(np.array(items.posterior.ask(count, allowed, near), dtype=np.intp))
    ends = zip(asked.firsts.tolist(), asked.lasts.tolist(), strict=True)
    found = [FoundSpan(a, a + int(np.nanargmax(scores[a : b + 1])), b) for a, b in ends]
    return describe(known.uploaded, revision, found)
