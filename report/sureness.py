"""How sure a recommendation is: a heading, and the evidence for and against it."""

from collections.abc import Iterator

from uoms.selection.auto.roles import MULTISCALE, STACKER
from uoms.selection.results.warnings import FEW_JUDGED_ROWS, UNSTABLE, opposed_surrogates
from uoms.selection.workspace.ranking import Ranking
from uoms.table_io.base.names import listing

_CALIBRATED = {
    "sure": "Its top rows score far above the usual. On labelled tables where they did, it found "
    "the anomalies nearly twice as well as where it was unsure.",
    "fairly sure": "Its top rows score somewhat above the usual, as on many labelled tables.",
    "unsure": "Its top rows are hardly odder than those of plain noise. Either there are very few "
    "anomalies, or they do not show in these columns.",
}
_WEAK = "Weak evidence"
_STABLE = 0.9
_NEAR_CHANCE_AUC = 0.6
_LOW_INJECTION = 0.3
_FEW_VERDICTS = 5


def judge_sureness(ranking: Ranking) -> tuple[str, str]:
    """Give a heading and its grounds. No heading reassures where the result has a doubt."""
    stability, judged = ranking.stability, ranking.rows.judged
    doubts = list(_doubts_from_labels(ranking))
    if stability.sureness and judged >= FEW_JUDGED_ROWS:
        heading, grounds = stability.sureness.capitalize(), _CALIBRATED[stability.sureness]
    elif judges_context(ranking):
        heading = "Check the reasons"
        grounds = "Each flag says what is usual in its place, which the table can confirm."
    elif leads_by_record(ranking):
        heading = "By its record"
        grounds = "It is chosen for how it did on labelled series, and not on this one."
    elif len(ranking.ranking) == 1:
        heading, grounds = "Not compared", "There was no other candidate to choose."
    else:
        heading = "Stable" if stability.same_flags >= _STABLE else "Fairly stable"
        if stability.same_flags < UNSTABLE or judged < FEW_JUDGED_ROWS:
            heading = "Unstable"
        grounds, doubts = _on_resamples(ranking), [*doubts, *_doubts_of_the_choice(ranking)]
    if not doubts:
        return heading, grounds
    is_warning = heading in ("Unsure", "Unstable")
    return heading if is_warning else _WEAK, f"{grounds} But {'; '.join(doubts)}."


def _on_resamples(ranking: Ranking) -> str:
    stability = ranking.stability
    first, *tied = stability.tied
    kept = (
        f"Chosen again on {stability.resamples} resamples, it kept {stability.same_flags:.0%} of "
        "its top rows"
    )
    if not _is_the_first_alone(ranking):
        return f"{kept}."
    ties = f" Practically tied with it: {listing(tied, 3)}." if tied else ""
    return f"{kept}, and {first} came first {stability.same_first:.0%} of the time.{ties}"


def _is_the_first_alone(ranking: Ranking) -> bool:
    """Whether the race for first place chose the model. A blend need not hold its winner."""
    return [member.name for member in ranking.recommended.members] == ranking.stability.tied[:1]


def _doubts_from_labels(ranking: Ranking) -> Iterator[str]:
    if ranking.evaluation and (auc := ranking.evaluation.recommended.roc_auc) < _NEAR_CHANCE_AUC:
        yield f"on your labels its ROC AUC is {auc:.2f}, where chance gives 0.50"


def _doubts_of_the_choice(ranking: Ranking) -> Iterator[str]:
    """A choice can repeat on every resample, and still rest on little."""
    if (judged := ranking.rows.judged) < FEW_JUDGED_ROWS:
        yield f"only {judged} rows were there to judge on"
    if not ranking.recommended.flagged:
        yield "it flags no row"
    if _is_the_first_alone(ranking) and ranking.stability.same_first <= 0.5:
        yield "others came first at least as often"
    if opposed_surrogates(ranking):
        yield "the surrogates order the candidates in opposite ways"
    if (learned := ranking.learned_from) and ranking.known_rows:
        if learned.training_labels is None and learned.verdicts < _FEW_VERDICTS:
            yield f"it has fewer than {_FEW_VERDICTS} verdicts to resample"
        return
    members = {member.name for member in ranking.recommended.members}
    found = [each.metrics.get("injection", 1) for each in ranking.ranking if each.name in members]
    if (best := max(found, default=1)) < _LOW_INJECTION:
        yield f"its detectors miss most planted anomalies (injection {best:.2f} at best)"


def leads_by_record(ranking: Ranking) -> bool:
    """Whether one sensor got its usual model, which no resample of the rows can displace."""
    usual = [member.name for member in ranking.recommended.members] == [MULTISCALE]
    by_merit = ranking.aggregation == "auto" and len(ranking.ranking) > 1
    return usual and by_merit and not ranking.known_rows


def judges_context(ranking: Ranking) -> bool:
    """Whether detectors of context joined the stacker, so that resamples cannot move the choice."""
    leader, *others = ranking.recommended.members
    joined = leader.name == STACKER and any(each.role == "context" for each in others)
    return joined and not ranking.known_rows
