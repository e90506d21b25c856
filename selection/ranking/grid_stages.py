"""Ranks a stage of a grid. The first stage's best pipeline is the second's."""

from collections.abc import Sequence

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.aggregation.points import best_first
from uoms.selection.options.schema import MAX_CANDIDATES
from uoms.selection.ranking.aggregates import SurrogateMetrics, by_borda, by_validation
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.ranking.grid_default import merits_of, tiers_of
from uoms.selection.ranking.validation import f1_of
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import OUTRANKED_IN_GRID, GridStage
from uoms.selection.workspace.records import StageResult

KEPT = MAX_CANDIDATES // 2
"""So many of each stage reach the final ranking, as Kemeny-Young cannot order thousands."""


def finalists(workspace: Workspace) -> list[Candidate]:
    names = {name for stage in (0, 1) for name in rank_stage(workspace, stage).order[:KEPT]}
    return [each for each in workspace.request.read().candidates if each.name in names]


def passed_over(workspace: Workspace) -> dict[str, str]:
    """Say why each candidate that was fitted is not among the finalists."""
    orders = [file.read().order for file in workspace.stages if file.exists()]
    return {
        name: OUTRANKED_IN_GRID.format(place=place, count=len(order), stage=number)
        for number, order in enumerate(orders, 1)
        for place, name in enumerate(order[KEPT:], KEPT + 1)
    }


def summarise_stages(workspace: Workspace) -> list[GridStage]:
    orders = (file.read().order for file in workspace.stages)
    return [
        GridStage(combinations=len(stage), fitted=len(order), best=order[0] if order else None)
        for stage, order in zip(workspace.request.read().stages, orders, strict=True)
        if stage
    ]


def rank_stage(workspace: Workspace, stage: int) -> StageResult:
    """Rank a stage, or read its order if that is stored already."""
    if not (file := workspace.stages[stage]).exists():
        fitted = [
            each
            for each in workspace.request.read().stages[stage]
            if workspace.fitted(each.name).exists() and not workspace.failure(each.name).exists()
        ]
        file.write(StageResult(order=_best_first(workspace, fitted) if fitted else []))
    return file.read()


def _best_first(workspace: Workspace, candidates: Sequence[Candidate]) -> list[str]:
    request, scored = workspace.request.read(), CandidateScores.read(workspace, candidates)
    options, surrogates = request.options, SurrogateMetrics(workspace, scored)
    order = by_borda(surrogates.measure(), options)
    if options.validates:
        order = by_validation(order, f1_of(scored.arrays["validation"]))
    elif options.leading_aggregation == "auto":
        order = best_first(merits_of(tiers_of(scored, surrogates, order, options), order))
    return [scored.names[index] for index in order]
