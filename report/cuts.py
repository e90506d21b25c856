"""The other thresholds that a result's page offers, each with the rows at its border."""

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.detectors.arrays import Floats
from uoms.detectors.model.quantiles import cut_points, nearest_cuts
from uoms.selection.results.all_scores import rows_of, score_pieces, worst_rows
from uoms.selection.results.anomalies import Anomaly, Span, describe, describe_rows
from uoms.selection.results.spans import FoundSpan
from uoms.selection.workspace.folder import RevisionFiles
from uoms.selection.workspace.uploaded import UploadedRows

_STEPS, _EXACT_COUNTS = 30, 10_000
_ROUND_SHARES = np.array([0.01, 0.02, 0.05, 0.1, 0.2])


class Cut(BaseModel):
    threshold: float
    flagged: int
    last_in: int | None = Field(description="The lowest flagged row's place in `border`.")
    first_out: int | None = Field(description="And that of the highest other row.")


class Cuts(BaseModel):
    cuts: list[Cut] = Field(description="From the highest threshold down, with the model's own.")
    current: int
    scored: int
    border: list[Span | Anomaly]


def list_cuts(uploaded: UploadedRows, revision: RevisionFiles, threshold: float) -> Cuts:
    if uploaded.request.is_sampled:
        return _cuts_of_all_rows(uploaded, revision, threshold)
    positions, scores = uploaded.scored_positions(revision.scores.read()["score"].to_numpy())
    positions = positions[np.argsort(-scores, kind="stable")]
    (above, values), scored = cut_points(scores), len(positions)
    kept, flagged = nearest_cuts(above, _wanted_counts(scored)), int(np.sum(scores > threshold))
    offered = dict(zip(above[kept].tolist(), values[kept], strict=True)) | {flagged: threshold}
    counts = sorted(offered)
    ranks = sorted({r for count in counts for r in (count - 1, count) if 0 <= r < scored})
    place = {rank: index for index, rank in enumerate(ranks)}
    return Cuts(
        cuts=[
            Cut(threshold=offered[n], flagged=n, last_in=place.get(n - 1), first_out=place.get(n))
            for n in counts
        ],
        current=counts.index(flagged),
        scored=scored,
        border=describe(
            uploaded, revision, [FoundSpan(at, at, at) for at in positions[ranks].tolist()]
        ),
    )


def _wanted_counts(scored: int) -> Floats:
    return np.concatenate([[0], np.geomspace(1, scored / 4, _STEPS), _ROUND_SHARES * scored])


def _cuts_of_all_rows(uploaded: UploadedRows, revision: RevisionFiles, threshold: float) -> Cuts:
    """The highest scores and the sample suggest thresholds. One pass counts the rows at each."""
    scored, sample = uploaded.request.rows, revision.scores.read()["score"].to_numpy()
    wanted, highest = _wanted_counts(scored), worst_rows(revision, _EXACT_COUNTS)[0].to_numpy()
    offered = [np.array([threshold])]
    few, many = wanted[wanted < _EXACT_COUNTS], wanted[wanted >= _EXACT_COUNTS]
    for scores, numbers in ((highest, few), (sample, many * len(sample) / scored)):
        above, values = cut_points(scores)
        offered.append(values[nearest_cuts(above, numbers)])
    values = np.unique(np.concatenate(offered))
    totals, ends = np.zeros(len(values) + 1, np.int64), []
    for piece in score_pieces(revision):
        bins = np.searchsorted(values, piece.to_numpy())
        totals += np.bincount(bins, minlength=len(totals))
        # Of rows that tie, the earlier ranks higher.
        lowest = piece[::-1].groupby(bins[::-1]).idxmin()
        ends.append(piece[np.union1d(lowest, piece.groupby(bins).idxmax())])
    ranked = pd.concat(ends).sort_values(ascending=False, kind="stable")
    by_count = dict(zip((scored - totals.cumsum())[:-1].tolist(), values.tolist(), strict=True))
    by_count[flagged := int(totals[np.searchsorted(values, threshold) + 1 :].sum())] = threshold
    counts = sorted(by_count)
    firsts_out = [int((ranked > by_count[count]).sum()) for count in counts]
    ranks = sorted({r for out in firsts_out for r in (out - 1, out) if 0 <= r < len(ranked)})
    place = {rank: index for index, rank in enumerate(ranks)}
    return Cuts(
        cuts=[
            Cut(
                threshold=by_count[n],
                flagged=n,
                last_in=place.get(out - 1),
                first_out=place.get(out),
            )
            for n, out in zip(counts, firsts_out, strict=True)
        ],
        current=counts.index(flagged),
        scored=scored,
        border=describe_rows(uploaded, revision, rows_of(ranked)[ranks]),
    )
