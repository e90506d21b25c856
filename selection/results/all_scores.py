"""A revision's scores of every uploaded row. Those of a large table are read in pieces."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Indices
from uoms.detectors.model.id_columns import WITH_BLANKS, id_values, names_in_scores
from uoms.selection.results.top_rows import top_rows
from uoms.selection.workspace.folder import RevisionFiles, Workspace


def score_inputs(workspace: Workspace, revision: RevisionFiles) -> list[Path]:
    return [workspace.request.path, revision.scores.path, revision.all_scores.path]


def score_frames(workspace: Workspace, revision: RevisionFiles) -> Iterator[pd.DataFrame]:
    """Yield the scores as users get them, in one frame or many."""
    if not (request := workspace.request.read()).is_sampled:
        yield revision.scores.read()
        return
    names = names_in_scores(request.id_columns)
    with_blanks = [names[c.name] for c in request.profile.columns if c.name in names and c.missing]
    for stored in revision.all_scores.frames():
        texts = stored[list(names.values())].set_axis(list(names), axis=1)
        ids = id_values(texts, request.id_columns, request.profile.reading)
        own = {"row": stored.index, "score": stored["score"], "is_anomaly": stored["is_anomaly"]}
        frame = pd.DataFrame(own | ids)
        yield frame.astype(
            {n: WITH_BLANKS.get(frame[n].dtype.kind, frame[n].dtype) for n in with_blanks}
        )


def score_pieces(revision: RevisionFiles) -> Iterator[pd.Series]:
    """Yield a large table's bare scores, indexed by their rows."""
    return (frame["score"] for frame in revision.all_scores.frames(["score"], 1 << 20))


def worst_rows(
    revision: RevisionFiles, count: int | None, above: float = -np.inf
) -> tuple[pd.Series, int]:
    """Give a large table's `count` highest scores `above` a threshold, and count all those."""
    kept, total = list[pd.Series](), 0
    for scores in score_pieces(revision):
        kept.append(scores[scores > above])
        total += len(kept[-1])
        if count is not None:
            kept[-1] = kept[-1].nlargest(count, keep="all").sort_index()
            kept = [_highest(kept, count)]
    return _highest(kept, total if count is None else count), total


def _highest(parts: list[pd.Series], count: int) -> pd.Series:
    scores = pd.concat(parts)
    return scores.iloc[top_rows(scores.to_numpy(), count)]


def rows_of(scores: pd.Series) -> Indices:
    return np.asarray(scores.index, np.intp)
