"""What is recommended and how sure that is, in plain words."""

from pydantic import BaseModel, Field

from uoms.core.digits import percent
from uoms.detectors.families.stacker.inputs import NAMES
from uoms.selection.auto.roles import MULTISCALE, STACKER
from uoms.selection.results.warnings import FEW_JUDGED_ROWS, NOTHING_STANDS_OUT, UNSTABLE
from uoms.selection.workspace.ranking import Ranking
from uoms.table_io.base.names import listing

STACKER_PARTS = (
    f"The stacker joins {len(NAMES)} scores of each row: distances to its neighbours under five "
    "scalings, Mahalanobis distances, and each column's tails and rare values."
)

SURENESS = {
    "sure": "Its top rows score far above the usual. On labelled tables where they did, it found "
    "the anomalies nearly twice as well as where it was unsure.",
    "fairly sure": "Its top rows score somewhat above the usual, as on many labelled tables.",
    "unsure": "Its top rows are hardly odder than those of plain noise. Either there are very few "
    "anomalies, or they do not show in these columns.",
}

_STABLE = 0.9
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
    sureness: str = Field(description="Sure or unsure if that is calibrated; else how stable.")
    stability: str
    caveat: str


def summarise_ranking(ranking: Ranking) -> RankingSummary:
    members, stability = ranking.recommended.members, ranking.stability
    scored = ranking.rows.total - ranking.recommended.unscored
    unit = "steps" if ranking.series and ranking.series.grid else "rows"
    source = ranking.contamination.source
    share = percent(ranking.recommended.flagged / max(scored, 1), 1)
    first, *tied = stability.tied
    sentence = (
        f"Chosen again on {stability.resamples} resamples, it kept {stability.same_flags:.0%} of "
        f"its top rows, and {first} came first {stability.same_first:.0%} of the time."
    )
    if tied:
        sentence += f" Practically tied with it: {listing(tied, 3)}."
    unstable = stability.same_flags < UNSTABLE or ranking.rows.judged < FEW_JUDGED_ROWS
    if ranking.rows.judged < FEW_JUDGED_ROWS:
        sentence += f" But only {ranking.rows.judged} rows were there to judge on."
    stable = stability.same_flags >= _STABLE
    recommended = members[0].name if len(members) == 1 else f"A blend of {len(members)} detectors"
    summary = RankingSummary(
        recommended=recommended,
        why=_why(ranking),
        flagged=f"of {scored:,} {unit} ({share})",
        threshold=_THRESHOLDS.get(source, f"That share is an estimate ({source}), not a fact."),
        sureness="Unstable" if unstable else "Stable" if stable else "Fairly stable",
        stability=sentence,
        caveat=_caveat(ranking),
    )
    if source == "scores" and not ranking.recommended.flagged:
        summary.threshold = f"{NOTHING_STANDS_OUT}. The oddest {unit} are listed all the same."
    if stability.sureness and ranking.rows.judged >= FEW_JUDGED_ROWS:
        summary.sureness, summary.stability = (
            stability.sureness.capitalize(),
            SURENESS[stability.sureness],
        )
    elif judges_context(ranking):
        summary.sureness = "Check the reasons"
        summary.stability = (
            "Each flag says what is usual in its place, which the table can confirm."
        )
    elif leads_by_record(ranking):
        summary.sureness = "By its record"
        summary.stability = "It is chosen for how it did on labelled series, and not on this one."
    elif len(ranking.ranking) == 1:
        summary.sureness = "Not compared"
        summary.stability = "There was no other candidate to choose."
    return summary


def leads_by_record(ranking: Ranking) -> bool:
    """Whether one sensor got its usual model, which no resample of the rows can displace."""
    usual = [member.name for member in ranking.recommended.members] == [MULTISCALE]
    by_merit = ranking.aggregation == "auto" and len(ranking.ranking) > 1
    return usual and by_merit and not _known_rows(ranking)


def judges_context(ranking: Ranking) -> bool:
    """Whether detectors of context joined the stacker, so that resamples cannot move the choice."""
    leader, *others = ranking.recommended.members
    joined = leader.name == STACKER and any(each.role == "context" for each in others)
    return joined and not _known_rows(ranking)


def _known_rows(ranking: Ranking) -> int:
    learned = ranking.learned_from
    return learned.anomalies + learned.normal if learned else 0


def _why(ranking: Ranking) -> str:
    tried = f"{len(ranking.ranking)} candidate{'s' * (len(ranking.ranking) > 1)}"
    if _known_rows(ranking):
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
    if known := _known_rows(ranking):
        return (
            f"It has learned from {known:,} row{'s' * (known > 1)} that you judged. How well it "
            "does on the others is still unmeasured."
        )
    return (
        "Without labels, nothing can know whether these are the anomalies that "
        "you care about. Ten or twenty verdicts help more than any option."
    )
