"""What is recommended and how sure that is, in plain words."""

from typing import Literal

from pydantic import BaseModel

from uoms.selection.results.warnings import FEW_JUDGED_ROWS, UNSTABLE
from uoms.selection.workspace.ranking import Ranking
from uoms.table_io.base.names import listing

_STABLE = 0.9
_THRESHOLDS = {
    "given": "That is the share that was asked for.",
    "scores": "The threshold was read from the scores. If you know the true share, give it.",
    "verdicts": "Your verdicts set the threshold.",
    "elbow": "The training rows set the threshold. They were taken to be normal.",
    "own": "That is by the model's own threshold.",
}


class RankingSummary(BaseModel):
    recommended: str
    why: str
    flagged: str
    threshold: str
    sureness: Literal["Stable", "Fairly stable", "Unstable", "Not compared"]
    stability: str
    caveat: str


def summarise_ranking(ranking: Ranking) -> RankingSummary:
    members, stability = ranking.recommended.members, ranking.stability
    scored = ranking.rows.total - ranking.recommended.unscored
    unit = "steps" if ranking.series and ranking.series.grid else "rows"
    source = ranking.contamination.source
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
        flagged=f"of {scored:,} {unit} ({ranking.recommended.flagged / max(scored, 1):.1%})",
        threshold=_THRESHOLDS.get(source, f"That share is an estimate ({source}), not a fact."),
        sureness="Unstable" if unstable else "Stable" if stable else "Fairly stable",
        stability=sentence,
        caveat=_caveat(ranking),
    )
    if len(ranking.ranking) == 1:
        summary.sureness = "Not compared"
        summary.stability = "There was no other candidate to choose."
    return summary


def _known_rows(ranking: Ranking) -> int:
    learned = ranking.learned_from
    return learned.anomalies + learned.normal if learned else 0


def _why(ranking: Ranking) -> str:
    tried = f"{len(ranking.ranking)} candidate{'s' * (len(ranking.ranking) > 1)}"
    if _known_rows(ranking):
        return f"Of {tried}, this agrees best with what you have told it."
    if len(ranking.recommended.members) > 1:
        return f"Each leads its kind, out of {tried}. A blend is safer than a bet on one."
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
        "However stable, without labels nothing can know whether these are the anomalies that "
        "you care about. Ten or twenty verdicts help more than any option."
    )
