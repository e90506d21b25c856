"""Runs one step, in whichever process calls it."""

from uoms.selection.execution.messages import Step
from uoms.selection.steps.calibrate import calibrate
from uoms.selection.steps.fit import fit_unit
from uoms.selection.steps.prepare import prepare
from uoms.selection.workspace.attempts import Attempts
from uoms.selection.workspace.folder import Workspace


def perform(step: Step, workspace: Workspace, attempts: Attempts) -> None:
    match step.kind:
        case "prepare":
            prepare(workspace)
        case "calibrate":
            calibrate(workspace, attempts, step.deadline)
        case "fit":
            fit_unit(workspace, step.candidates, attempts)
        case "narrow":
            from uoms.selection.ranking.grid_stages import narrow

            narrow(workspace)
        case "conclude":
            # Late, as a process that only trains networks has no use for SciPy.
            from uoms.selection.steps.conclude import conclude

            conclude(workspace, attempts, step.deadline, step.threads)
        case "score":
            from uoms.selection.results.row_scores import Ledger

            ledger = Ledger(workspace, workspace.revision(step.revision_folder))
            for entry in step.candidates:
                ledger.fill(entry, attempts, step.threads)
