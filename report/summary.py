"""What is recommended, how sure that is, and what it flags, in plain words."""

import pandas as pd
from pydantic import BaseModel, Field

from uoms.core.digits import percent
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.detectors.families.stacker.inputs import NAMES
from uoms.detectors.model.id_columns import name_row
from uoms.report.sureness import judge_sureness, judges_context, leads_by_record
from uoms.selection.auto.roles import STACKER
from uoms.selection.results.anomalies import ids_in
from uoms.selection.results.score_formats import to_list
from uoms.selection.results.warnings import NOTHING_STANDS_OUT
from uoms.selection.workspace.ranking import Ranked, Ranking

WORST = 5
"""How many anomalies a summary lists."""
POINTS = {"auto": "merit", "validation": "F1"}
"""The orders whose points are worth showing, and what those are called."""

STACKER_PARTS = (
    f"The stacker joins {len(NAMES)} scores of each row: distances to its neighbours under five "
    "scalings, Mahalanobis distances, and each column's tails and rare values."
)

_THRESHOLDS = {
    "given": "That is the share that was asked for.",
    "scores": "They stand out from the other rows. For more or fewer, move the threshold.",
    "alarm_rate": "The alarm rate set the threshold, on rows that the model did not train on.",
    "legacy": "That is by the rule of uoms 0.1.0, which flags much of a clean table.",
    "fixed": "The threshold was kept from the earlier model.",
    "verdicts": "Your verdicts set the threshold.",
    "elbow": "The training rows set the threshold. They were taken to be normal.",
    "own": "That is by the model's own threshold.",
}


class RankingSummary(BaseModel):
    recommended: str
    why: str
    flagged: str
    threshold: str
    sureness: str = Field(description="A heading, for which `stability` has the grounds.")
    stability: str
    caveat: str


def summarise_ranking(ranking: Ranking) -> RankingSummary:
    members = ranking.recommended.members
    scored = ranking.rows.total - ranking.recommended.unscored
    unit = "steps" if ranking.series and ranking.series.grid else "rows"
    source = ranking.contamination.source
    share = percent(ranking.recommended.flagged / max(scored, 1), 1)
    sureness, grounds = judge_sureness(ranking)
    recommended = members[0].name if len(members) == 1 else f"A blend of {len(members)} detectors"
    summary = RankingSummary(
        recommended=recommended,
        why=_why(ranking),
        flagged=f"of {scored:,} {unit} ({share})",
        threshold=_THRESHOLDS.get(source, f"That share is an estimate ({source}), not a fact."),
        sureness=sureness,
        stability=grounds,
        caveat=_caveat(ranking),
    )
    if source == "scores" and not ranking.recommended.flagged:
        summary.threshold = f"{NOTHING_STANDS_OUT}. The oddest {unit} are listed all the same."
    return summary


def _why(ranking: Ranking) -> str:
    tried = f"{len(ranking.ranking)} candidate{'s' * (len(ranking.ranking) > 1)}"
    if ranking.known_rows:
        return f"Of {tried}, this agrees best with what you have told it."
    if judges_context(ranking):
        return f"Of {tried}: the best general one, and those that find faults planted in context."
    if len(ranking.recommended.members) > 1:
        return f"Each leads its kind, out of {tried}. A blend is safer than a bet on one."
    if ranking.recommended.members[0].name == STACKER:
        return f"Of {tried}, it has done best on hundreds of labelled tables. {STACKER_PARTS}"
    if leads_by_record(ranking):
        return f"Of {tried}, it has done best on single metrics. It reads windows of four sizes."
    return f"It leads the ranking of {tried}."


def _caveat(ranking: Ranking) -> str:
    if evaluation := ranking.evaluation:
        return (
            f'Against the labels in "{evaluation.label_column}", which played no part in the '
            f"choice, its average precision is {evaluation.recommended.ap:.2f}. A random "
            f"candidate's is {evaluation.mean.ap:.2f}."
        )
    if known := ranking.known_rows:
        return (
            f"It has learned from {known:,} row{'s' * (known > 1)} that you judged. How well it "
            "does on the others is still unmeasured."
        )
    return (
        "Without labels, nothing can know whether these are the anomalies that "
        "you care about. Ten or twenty verdicts help more than any option."
    )


def ranking_table(ranking: Ranking, count: int) -> tuple[list[str], list[list[object]]]:
    """Give the headings, and a line for each of the first candidates."""
    points = [POINTS[ranking.aggregation]] if ranking.aggregation in POINTS else []
    names, true_ap = ranking.surrogates, ["true AP"] if ranking.evaluation else []

    def line(entry: Ranked) -> list[object]:
        values = [entry.points[ranking.aggregation]] if points else []
        values += [entry.metrics[name] for name in names]
        values += [entry.evaluation.ap] if entry.evaluation else []
        family = FAMILIES.get(entry.family)
        mark = " (used labels)" if family and family.needs.labels else ""
        return [entry.rank, entry.name + mark, *(f"{value:.3f}" for value in values)]

    headings = ["rank", "candidate", *points, *names, *true_ap]
    return headings, list(map(line, ranking.ranking[:count]))


def describe_worst(anomalies: pd.DataFrame) -> list[tuple[str, str]]:
    """Give each anomaly's strongest reason, and where it is."""
    ids = {name: to_list(anomalies[name]) for name in ids_in(anomalies)}
    is_series, found = anomalies.columns[0] == "start", []
    for place, line in enumerate(anomalies.to_dict("records")):
        known_by = {name: own[place] for name, own in ids.items()}
        where = f"row {name_row(line['row'], known_by, line.get('file_line'))}"
        if is_series and line["start"] != line["end"]:
            where = f"rows {line['start']} to {line['end']}, with the peak at {where}"
        if is_series and pd.notna(line["peak_time"]):
            where += f", {line['peak_time']}"
        reasons = [each["sentence"] for each in line["reasons"]] or ["no one column stands out"]
        found.append((reasons[0], where))
    return found
