"""`explain`: a batch's scores, with the reasons for them."""

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Indices
from uoms.detectors.model.fitted import FittedModel, ScoredRows
from uoms.detectors.model.reasons import Explainer
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.selection.results.top_rows import top_rows
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table

EXPLAIN_HELP = "Add the reasons for each flagged row, or with top for each row."


def score_explained(
    model: FittedModel, table: Table, limits: SizeLimits = LOCAL_LIMITS, top: int | None = None
) -> ScoredRows:
    """Score all the rows. `reasons` has a list of dicts for the flagged ones, or the `top` ones."""
    (frame, warnings), lines, prepared, earlier = model.score_lines(table, limits)
    wanted = np.flatnonzero(frame["is_anomaly"])
    if top is not None:
        wanted = top_rows(frame["score"].to_numpy(), top)
    explainer = Explainer(model, lines, prepared, table.reading.line_of)
    frame = with_reasons(frame, wanted, explainer, lines, prepared)
    if earlier is not None:
        rows = pd.Series(lines.index[earlier], lines.index, "Int64").where(earlier >= 0)
        frame["duplicate_of"] = rows.reindex(frame["row"]).array
    return ScoredRows(frame, warnings)


def with_reasons(
    frame: pd.DataFrame,
    wanted: Indices,
    explainer: Explainer,
    lines: pd.DataFrame,
    prepared: PreparedRows,
) -> pd.DataFrame:
    """Add `reasons` to the scores of some of the `lines`: an empty list, except where `wanted`."""
    position_of = prepared.by_line(np.arange(float(len(prepared.series))), len(lines))
    positions = position_of[lines.index.get_indexer(frame["row"].iloc[wanted])].astype(np.intp)
    reasons: list[list[dict[str, object]]] = [[] for _ in range(len(frame))]
    for place, each in zip(wanted, explainer.explain(positions), strict=True):
        reasons[place] = [reason.model_dump() for reason in each.reasons]
    return frame.assign(reasons=pd.Series(reasons, dtype=object))
