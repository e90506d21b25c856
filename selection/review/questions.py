"""The rows, or a series' spans, that are most worth a verdict."""

import numpy as np

from uoms.detectors.arrays import Flags
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.anomalies import Anomaly, Span, describe
from uoms.selection.review.items import ReviewItems
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.folder import Outcome, Workspace

_SPANS_APART = 2


def list_questions(workspace: Workspace, outcome: Outcome, count: int) -> list[Span | Anomaly]:
    """The same ones until there are new verdicts; fewer than `count` once the rest have one."""
    sheet, choice = KnownLabels(workspace, outcome.read_verdicts()), workspace.choice.read()
    pieces = ReviewItems(
        workspace, sheet, CandidateScores.of_choice(workspace, choice), choice.blend
    )
    prepared = sheet.prepared
    spans, rows = pieces.spans, pieces.belief.space.items.rows
    scores = outcome.scores.read()["score"].to_numpy()[prepared.lines]
    allowed = ~pieces.has_verdict & ~np.isnan(scores[spans.firsts])
    # Nobody can judge values that were all filled in.
    blank = sheet.lines[list(sheet.request.features)].isna().all(axis=1).to_numpy()
    allowed &= pieces.touching(~blank[prepared.lines])
    is_series = sheet.request.timeline is not None
    if is_series and (train_rows := sheet.request.options.train_rows) is not None:
        # The user has vouched for those.
        allowed &= prepared.places[spans.firsts] >= train_rows
    room = (_SPANS_APART + 1) * pieces.length

    def crowding(item: int) -> Flags:
        if is_series:
            return np.asarray(np.abs(spans.firsts - spans.firsts[item]) < room)
        return np.asarray((rows == rows[item]).all(axis=1))

    asked = spans.take(np.array(pieces.belief.ask(count, allowed, crowding), dtype=np.intp))
    peaks = [
        first + np.nanargmax(scores[first : last + 1])
        for first, last in zip(asked.firsts, asked.lasts, strict=True)
    ]
    positions = np.column_stack([asked.firsts, peaks, asked.lasts]).astype(np.intp)
    return describe(sheet.uploaded, outcome, positions)
