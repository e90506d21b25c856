"""What a user should know before trusting a ranking."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd

from uoms.detectors.model.manifest import Manifest
from uoms.detectors.pipeline.detector import UNDERFITS
from uoms.selection.auto.roles import MULTISCALE, STACKER
from uoms.selection.results.row_ids import name_rows
from uoms.selection.results.top_rows import top_rows
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import Ranking
from uoms.selection.workspace.records import StoredRequest
from uoms.selection.workspace.split import MAX_JUDGED
from uoms.table_io.base.names import listing
from uoms.table_io.profile.roles import IN_ID_COLUMNS, IN_IGNORE, LABELS, LIKE_A_LABEL
from uoms.table_io.survey import LITTLE_DATA, THE_GROUP, THE_SENSOR

NOTHING_STANDS_OUT = "Nothing stands out"
MANY_FLAGS = 0.05
FEW_JUDGED_ROWS = 100
FEW_CANDIDATES = 10
"""Fewer candidates than this may be in opposite orders by chance."""
UNSTABLE = 0.7
OPPOSED = -0.5
ALREADY_KNOWN = {IN_IGNORE, IN_ID_COLUMNS, *LABELS.values(), LIKE_A_LABEL}
ALREADY_KNOWN |= {THE_GROUP, THE_SENSOR, LITTLE_DATA}
"""Reasons for leaving a column out that the user gave, or that have their own warning."""

ODDEST_NAMED = 5
_WHY_MANY = {
    "scores": "their scores stand well apart from the rest. If they are only a second kind of "
    "normal row, say so with a few verdicts, or use group_by",
    "alarm_rate": "so many score above the normal rows that set the alarm_rate's threshold",
    "verdicts": "so many are like the rows that were judged to be anomalies",
    "fixed": "so many score above the threshold that was kept from the earlier model",
    "legacy": "the legacy rule flags any heavy tail of scores, even where nothing is wrong",
}


def run_warnings(ranking: Ranking, request: StoredRequest, manifest: Manifest) -> Iterator[str]:
    rows = ranking.rows
    flagged, unscored = ranking.recommended.flagged, ranking.recommended.unscored
    in_context = {each.name for each in manifest.preprocessing.cells if each.kind != "text"}
    guessed = [
        f"{column.name} ({column.reason.partition(':')[0]})"
        for column in request.profile.columns
        if column.reason is not None
        and column.reason not in ALREADY_KNOWN
        and column.name not in in_context
    ]
    if guessed:
        yield f"Not used as features: {listing(guessed)}."
    if request.options.id_columns and not request.id_columns:
        yield "The scores lack the id_columns: on a time grid a line is a step, known by its time."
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
    is_given = ranking.contamination.source == "given"
    if abs(flagged - wanted) > max(1, wanted / 4) and (is_given or not request.is_sampled):
        reason = "many rows tie at the threshold, and tied rows are flagged together or not at all"
        if request.is_sampled:
            reason = f"the threshold was set on the sample, or {reason}"
        if ranking.series and ranking.recommended.refit and flagged < wanted:
            reason = (
                "the refitted model has seen them all, and keeps a threshold that suits new ones"
            )
        yield f"{flagged:,} rows are flagged, not {wanted:,.0f}: {reason}."
    members = {member.name for member in ranking.recommended.members}
    for entry in (each for each in ranking.ranking if each.name in members):
        for note in filter(UNDERFITS.matches, entry.notes):
            yield f"{entry.name} {note}. A threshold from such errors says little."
    for number, stage in enumerate(ranking.grid or (), 1):
        if stage.fitted < stage.combinations:
            yield (
                f"Stage {number} of the grid fitted {stage.fitted:,} of its "
                f"{stage.combinations:,} combinations."
            )
    if not ranking.kemeny.optimal:
        yield "Kemeny-Young reached its time limit: its order is the best found, not proved best."


def flag_warnings(
    ranking: Ranking, scores: pd.DataFrame, workspace: Workspace | None = None
) -> Iterator[str]:
    """Explain that there are no flags, or many. The `workspace` has the rows' IDs."""
    flagged, source = ranking.recommended.flagged, ranking.contamination.source
    share = flagged / max(1, ranking.rows.total - ranking.recommended.unscored)
    if not flagged and source in ("scores", "alarm_rate", "verdicts"):
        oddest = scores["row"].iloc[top_rows(scores["score"].to_numpy(), ODDEST_NAMED)].tolist()
        names = name_rows(workspace, oddest) if workspace else map(str, oddest)
        yield (
            f"{NOTHING_STANDS_OUT}, so no row is flagged. The oddest are rows "
            f"{', '.join(names)}; `top` lists more, with their reasons."
        )
        if ranking.stability.sureness == "sure":
            yield (
                "Many rows score high, with no gap between them and the rest. If anomalies are "
                "common here, give a contamination or a few verdicts."
            )
    if share > MANY_FLAGS and source != "given":
        why = _WHY_MANY.get(source, f"that is what the {source} rule gives, and it may be too many")
        if source == "scores" and ranking.series:
            why = "they score far above the training rows, as in a long fault or a lasting change"
        yield f"{share:.0%} of the rows are flagged: {why}."


def choice_warnings(ranking: Ranking, request: StoredRequest) -> Iterator[str]:
    stability, learned = ranking.stability, ranking.learned_from
    labelled = ranking.known_rows > 0
    if learned and labelled and learned.training_labels is not None:
        yield (
            f'This choice learned from the labels in "{learned.training_labels}", in which '
            f'"{learned.anomaly_value}" was read as an anomaly.'
        )
    if request.options.refit and not request.options.refits:
        yield "The model is not refitted on all rows: an alarm_rate needs some held out."
    elif request.options.refit and not ranking.recommended.refit:
        yield "Verdicts train nothing again, so this revision's model is not refitted on all rows."
    if stability.same_flags < UNSTABLE:
        yield (
            f"The choice is unstable: those on resamples share only {stability.same_flags:.0%} "
            f"of its top rows. {'More' if labelled else 'A few'} verdicts would help to settle it."
        )
    if opposed := opposed_surrogates(ranking):
        yield (
            f"The surrogates disagree, with opposite orders from {' and from '.join(opposed)}. "
            "They are weak evidence here; a few verdicts would tell more."
        )


def opposed_surrogates(ranking: Ranking) -> list[str]:
    """Name the pairs that order the candidates in opposite ways, if the choice rests on them."""
    agreement = ranking.stability.agreement
    by_record = ranking.recommended.members[0].name in (STACKER, MULTISCALE)
    if ranking.known_rows or by_record or len(ranking.ranking) < FEW_CANDIDATES:
        return []
    return [
        f"{first} and {second} ({value:.2f})"
        for first, second in combinations(ranking.surrogates, 2)
        if (value := agreement.get(f"{first}_{second}") or 0) < OPPOSED
    ]
