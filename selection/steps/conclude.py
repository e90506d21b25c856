"""Step 4: rank the fitted candidates, and export what is recommended."""

from uoms.core.errors import InputError
from uoms.selection.auto.prior import Prior
from uoms.selection.export.builder import MemberError
from uoms.selection.export.time_budget import ExportBudget
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.ranking.grid_stages import finalists
from uoms.selection.ranking.ranker import Ranker
from uoms.selection.results.build_ranking import list_skipped
from uoms.selection.steps.revision import write_first_revision
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace


def conclude(
    workspace: Workspace,
    guard: FailureGuard,
    deadline: float | None = None,
    threads: int = 1,
    prior: Prior | None = None,
) -> None:
    """`prior` stands in for the shipped one, as a benchmark's held-out one must."""
    request = workspace.request.read()
    entered = finalists(workspace) if request.options.grid else request.candidates
    budget = None if deadline is None else ExportBudget(guard, deadline, threads)
    # A member that fails on the whole table is skipped like any other, and the rest ranked again.
    while not workspace.ranking.exists():
        candidates = [c for c in entered if not workspace.failure(c.name).exists()]
        if not candidates:
            reasons = "; ".join(f"{s.name}: {s.reason}" for s in list_skipped(workspace)[:5])
            raise InputError(f"No candidate could be ranked. {reasons}.")
        scored = CandidateScores.read(workspace, candidates)
        ranker = Ranker(workspace, scored, deadline, prior)
        members = ranker.recommend(ranker.order)
        if budget:
            blend = [candidates[i] for i in members] if len(members) > 1 else []
            members = list(map(scored.names.index, budget.affordable(blend)))
            if blend and scored.reads_context[members].all() and not blend[0].reads_context:
                members = []
            if not members and budget.skip_slow_leaders([candidates[i] for i in ranker.order]):
                continue
            if any(workspace.failure(each.name).exists() for each in blend):
                continue
            members = members or [int(ranker.order[0])]
        workspace.choice.write(ranker.choice(members))
        try:
            write_first_revision(scored, guard, threads, budget)
        except MemberError as error:
            if error.name not in scored.names:
                raise InputError(str(error)) from None
