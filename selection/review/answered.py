"""The verdicts in force, each with the rows that it is about."""

import numpy as np
from pydantic import BaseModel, Field

from uoms.selection.results.anomalies import Anomaly, Span, describe
from uoms.selection.results.spans import FoundSpan
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.verdicts import Verdict


class Answered(BaseModel):
    start: int
    end: int
    is_anomaly: bool
    question: Span | Anomaly | None = Field(description="Null if none of its rows has a score.")


class AnsweredList(BaseModel):
    items: list[Answered] = Field(description="The newest comes first.")
    total: int


def list_answered(
    workspace: Workspace, revision: RevisionFiles, count: int | None = None
) -> AnsweredList:
    return _describe_in_force(KnownLabels(workspace, revision.read_verdicts()), revision, count)


def ask_again(
    workspace: Workspace, revision: RevisionFiles, start: int, end: int
) -> Span | Anomaly | None:
    """Give the question on these rows, with this revision's score and reasons."""
    as_if_answered = KnownLabels(workspace, [Verdict(start=start, end=end, is_anomaly=True)])
    return _describe_in_force(as_if_answered, revision, 1).items[0].question


def _describe_in_force(
    known: KnownLabels, revision: RevisionFiles, count: int | None
) -> AnsweredList:
    wanted, lines = known.in_force[::-1][:count], known.prepared.lines
    scores = np.where(lines < 0, np.nan, known.uploaded.scores(revision)["score"].to_numpy()[lines])
    spans = {
        first: FoundSpan(first, first + int(np.nanargmax(own)), last)
        for first, last in wanted
        if not np.isnan(own := scores[first : last + 1]).all()
    }
    described = describe(known.uploaded, revision, list(spans.values())) if spans else []
    questions, rows = dict(zip(spans, described, strict=True)), known.lines.index
    items = [
        Answered(
            start=rows[lines[first]],
            end=rows[lines[last]],
            is_anomaly=known.by_position[first] == 1,
            question=questions.get(first),
        )
        for first, last in wanted
    ]
    return AnsweredList(items=items, total=len(known.in_force))
