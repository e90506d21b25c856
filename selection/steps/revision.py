"""Makes a revision: its model, its scores of the uploaded rows, and its ranking."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uoms.core.atomic import write_whole
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.detectors.model.model_file import pack
from uoms.detectors.pipeline.processed import Processed
from uoms.selection.export.builder import MemberError, build_model
from uoms.selection.export.time_budget import affordable
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.build_ranking import build_ranking
from uoms.selection.results.evaluation import evaluate
from uoms.selection.review.decision import decide
from uoms.selection.review.items import ReviewItems
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.attempts import Attempts
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.selection.workspace.ranking import LearnedFrom
from uoms.selection.workspace.records import Choice, Decision
from uoms.selection.workspace.verdicts import Verdict, Verdicts


def deliver(
    workspace: Workspace,
    evidence: CandidateScores,
    attempts: Attempts,
    threads: int,
    deadline: float | None,
) -> None:
    """The first revision. Raises MemberError, which `attempts` has then recorded."""
    draft = _Draft(workspace, workspace.choice.read(), evidence, [])
    decision = draft.decide(evidence.names)
    if deadline is not None and decision.expected is not None:
        # Labels chose other members than those that the budget was found to afford.
        taught = [m.name for m in decision.recipe.members if m.name in evidence.names]
        unaided = [member.name for member in draft.choice.recipe.members]
        wanted = [
            evidence.candidates[evidence.names.index(n)] for n in dict.fromkeys(taught + unaided)
        ]
        kept = affordable(workspace, wanted, deadline, threads, attempts)
        if failed := [each.name for each in wanted if workspace.failure(each.name).exists()]:
            raise MemberError(failed[0], workspace.failure(failed[0]).read())
        if not set(taught) <= set(kept):
            decision = draft.decide(kept or unaided[:1])
    draft.write(workspace, 1, decision, threads, attempts)


def revise(
    workspace: Workspace, latest: Outcome, verdicts: Sequence[Verdict], folder: Path
) -> Outcome:
    """The revision after `latest`, in `folder`. No candidate is trained again."""
    every, number = [*latest.read_verdicts(), *verdicts], latest.ranking.read().revision + 1
    choice, outcome = workspace.choice.read(), Outcome(folder)
    evidence = CandidateScores.of_choice(workspace, choice)
    draft, allowed = _Draft(workspace, choice, evidence, every), list(evidence.names)
    threads = Limits.from_environment().workers
    while True:
        try:
            draft.write(outcome, number, draft.decide(allowed), threads, None)
        except MemberError as error:
            if error.name not in allowed or len(allowed) == 1:
                raise InputError(str(error)) from None
            allowed.remove(error.name)
        else:
            outcome.verdicts.write(Verdicts(verdicts=every))
            return outcome


class _Draft:
    """What is known for a revision: the label-free choice, and any labels and verdicts."""

    def __init__(
        self,
        workspace: Workspace,
        choice: Choice,
        evidence: CandidateScores,
        verdicts: Sequence[Verdict],
    ) -> None:
        self._workspace, self.choice, self._evidence = workspace, choice, evidence
        self._request = request = workspace.request.read()
        self._sheet: KnownLabels | None = None
        self._learned_from: LearnedFrom | None = None
        self._pieces: ReviewItems | None = None
        if not verdicts and request.options.training_labels is None:
            return
        self._sheet = sheet = KnownLabels(workspace, verdicts)
        self._learned_from = LearnedFrom(
            anomalies=int(np.sum(sheet.by_position == 1)),
            normal=int(np.sum(sheet.by_position == 0)),
            verdicts=len(verdicts),
            training_labels=request.options.training_labels,
            anomaly_value=request.training_anomaly_value,
        )
        # Those two have a use of their own for the labels, until verdicts ask for another choice.
        spoken_for = not verdicts and (
            request.options.grid or request.options.contamination == "own"
        )
        if not (spoken_for or np.isnan(sheet.by_position).all()):
            self._pieces = ReviewItems(workspace, sheet, evidence, choice.blend)

    def decide(self, allowed: Sequence[str]) -> Decision:
        """With labels, the members are taken from the `allowed` candidates."""
        if self._pieces is None:
            return Decision(self.choice.recipe, self.choice.stability)
        marked = np.isin(self._evidence.names, allowed)
        return decide(self.choice, self._evidence, self._pieces, self._request, marked)

    def write(
        self,
        outcome: Outcome,
        number: int,
        decision: Decision,
        threads: int,
        attempts: Attempts | None,
    ) -> None:
        workspace, sheet, options = self._workspace, self._sheet, self._request.options
        model, scores = build_model(
            workspace,
            decision.recipe,
            uploaded=sheet.uploaded if sheet else None,
            extra_state=decision.likeness,
            refit=options.refit and number == 1,
            threads=threads,
            attempts=attempts,
        )
        ranking = build_ranking(
            workspace, self.choice, decision, model.manifest, scores, self._learned_from, number
        )
        if any(isinstance(each, Processed) for each in model.detectors):
            ranking.warnings += model.blind_spots(workspace.read_split().series)
        if options.label_column is not None:
            taught = np.flatnonzero(~np.isnan(sheet.by_line) if sheet else [])
            evaluate(ranking, workspace, self._evidence, scores, taught)
        outcome.root.mkdir(parents=True, exist_ok=True)
        write_whole(outcome.model, pack(model))
        outcome.scores.write(scores)
        outcome.ranking.write(ranking)
