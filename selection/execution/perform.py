"""Runs one step, in whichever process calls it."""

from selection.attempts import Attempts
from selection.execution.messages import Step
from selection.steps.calibrate import calibrate
from selection.steps.fit import fit_unit
from selection.steps.prepare import prepare
from selection.workspace import Workspace


def perform(step: Step, workspace: Workspace, attempts: Attempts) -> None:
    match step.kind:
        case "prepare":
            prepare(workspace)
        case "calibrate":
            calibrate(workspace, attempts, step.deadline)
        case "fit":
            fit_unit(workspace, step.candidates, attempts)
        case "narrow":
            from selection.process.stages import narrow

            narrow(workspace)
        case "conclude":
            # Late, as a process that only trains networks has no use for SciPy.
            from selection.steps.conclude import conclude

            conclude(workspace, attempts, step.deadline, step.threads)
        case "score":
            from selection.events.ledger import Ledger

            ledger = Ledger(workspace, workspace.revision(step.revision_folder))
            for entry in step.candidates:
                ledger.fill(entry, attempts, step.threads)
