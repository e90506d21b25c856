"""Ranks a stage of a grid. The first stage's best pipeline is the second's."""

from collections.abc import Sequence

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.options.schema import MAX_CANDIDATES
from uoms.selection.ranking.aggregates import SurrogateMetrics, by_borda, by_validation
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import GridStage
from uoms.selection.workspace.records import StageResult

KEPT = MAX_CANDIDATES // 2
"""Of each stage, for the final ranking: Kemeny-Young cannot order thousands."""


def narrow(workspace: Workspace) -> None:
    """The step between the two stages."""
    _settle(workspace, 0)


def finalists(workspace: Workspace) -> list[Candidate]:
    names = {name for stage in (0, 1) for name in _settle(workspace, stage).order[:KEPT]}
    return [each for each in workspace.request.read().candidates if each.name in names]


def passed_over(workspace: Workspace) -> dict[str, str]:
    """Why each candidate that was fitted is not among the finalists."""
    orders = [file.read().order for file in workspace.stages if file.exists()]
    return {
        name: f"came {place:,} of {len(order):,} in stage {number} of the grid"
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


def _settle(workspace: Workspace, stage: int) -> StageResult:
    if not (file := workspace.stages[stage]).exists():
        fitted = [
            each
            for each in workspace.request.read().stages[stage]
            if workspace.fitted(each.name).exists() and not workspace.failure(each.name).exists()
        ]
        file.write(StageResult(order=_best_first(workspace, fitted) if fitted else []))
    return file.read()


def _best_first(workspace: Workspace, candidates: Sequence[Candidate]) -> list[str]:
    request, evidence = workspace.request.read(), CandidateScores.read(workspace, candidates)
    order = by_borda(SurrogateMetrics(workspace, evidence).measure(), request.options)
    if request.options.validates:
        order = by_validation(order, evidence.arrays["validation"])
    return [evidence.names[index] for index in order]
