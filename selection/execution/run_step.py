"""Runs one step, in whichever process calls it."""

from uoms.selection.steps.calibrate import calibrate
from uoms.selection.steps.fit import fit_unit
from uoms.selection.steps.prepare import prepare
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.step import Step


def run_step(step: Step, workspace: Workspace, guard: FailureGuard) -> None:
    match step.kind:
        case "prepare":
            prepare(workspace)
        case "calibrate":
            calibrate(workspace, guard, step.deadline)
        case "fit":
            fit_unit(workspace, step.candidates, guard)
        case "narrow":
            from uoms.selection.ranking.grid_stages import rank_stage

            rank_stage(workspace, 0)
        case "conclude":
            # Late, as a process that only trains networks has no use for SciPy.
            from uoms.selection.steps.conclude import conclude

            conclude(workspace, guard, step.deadline, step.threads)
        case "score":
            from uoms.selection.results.row_scores import RowScoreCache

            cache = RowScoreCache(workspace, workspace.revision(step.revision_folder))
            for entry in step.candidates:
                cache.fill(entry, guard, step.threads)
