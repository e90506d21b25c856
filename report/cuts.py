"""The other thresholds that a result's page offers, each with the rows at its border."""

import numpy as np
from pydantic import BaseModel, Field

from uoms.detectors.model.quantiles import cut_points, nearest_cuts
from uoms.selection.results.anomalies import Anomaly, Span, describe
from uoms.selection.results.spans import FoundSpan
from uoms.selection.workspace.folder import RevisionFiles
from uoms.selection.workspace.uploaded import UploadedRows

_STEPS = 30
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
    positions, scores = uploaded.scored_positions(revision.scores.read()["score"].to_numpy())
    positions = positions[np.argsort(-scores, kind="stable")]
    (above, values), scored = cut_points(scores), len(positions)
    wanted = np.concatenate([[0], np.geomspace(1, scored / 4, _STEPS), _ROUND_SHARES * scored])
    kept, flagged = nearest_cuts(above, wanted), int(np.sum(scores > threshold))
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
