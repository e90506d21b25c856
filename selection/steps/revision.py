"""Makes a revision: its model, its scores of the uploaded rows, and its ranking."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.detectors.model.model_file import pack
from uoms.detectors.pipeline.detector import PipelineDetector
from uoms.selection.export.builder import MemberError, build_model
from uoms.selection.export.time_budget import ExportBudget
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.build_ranking import add_findings, build_ranking
from uoms.selection.results.row_ids import with_rows
from uoms.selection.review.carrying import carrying_warnings, keep_verdicts
from uoms.selection.review.decision import decide
from uoms.selection.review.first_page import MANY_ROWS
from uoms.selection.review.items import ReviewItems
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.review.questions import store_first_page
from uoms.selection.steps.every_row import Scored, score_every_row
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.records import Decision
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.selection.workspace.verdicts import Verdict, Verdicts


def write_first_revision(
    scored: CandidateScores, guard: FailureGuard, threads: int, budget: ExportBudget | None
) -> None:
    """Write the first revision, or raise MemberError, which `guard` has then recorded."""
    workspace = guard.workspace
    draft = _Draft(workspace, scored, [], 1)
    decision = draft.decide(scored.names)
    if budget and decision.expected is not None:
        # Labels chose other members than those that the budget was found to afford.
        by_labels = [m.name for m in decision.spec.members if m.name in scored.names]
        label_free = [member.name for member in draft.choice.recipe.members]
        wanted = dict.fromkeys(by_labels + label_free)
        kept = budget.affordable([scored.candidates[scored.names.index(name)] for name in wanted])
        if failed := [name for name in wanted if workspace.failure(name).exists()]:
            raise MemberError(failed[0], workspace.failure(failed[0]).read())
        if not set(by_labels) <= set(kept):
            decision = draft.decide(kept or label_free[:1])
    draft.write(workspace, decision, threads, guard)


def revise(
    workspace: Workspace, latest: RevisionFiles, verdicts: Sequence[Verdict], folder: Path
) -> RevisionFiles:
    """Write the revision after `latest` into `folder`. No candidate is trained again."""
    every = [*latest.read_verdicts(), *with_rows(workspace, verdicts)]
    number = latest.ranking.read().revision + 1
    scored = CandidateScores.of_choice(workspace, workspace.choice.read())
    draft, allowed = _Draft(workspace, scored, every, number), list(scored.names)
    files, threads = RevisionFiles(folder), Limits.from_environment().workers
    while True:
        try:
            draft.write(files, draft.decide(allowed), threads, None)
        except MemberError as error:
            if error.name not in allowed or len(allowed) == 1:
                raise InputError(str(error)) from None
            allowed.remove(error.name)
        else:
            files.verdicts.write(Verdicts(verdicts=every))
            return files


class _Draft:
    """A revision in the making, from the label-free choice and any labels and verdicts."""

    def __init__(
        self, workspace: Workspace, scored: CandidateScores, verdicts: list[Verdict], number: int
    ) -> None:
        self._workspace, self.choice = workspace, workspace.choice.read()
        self._scored = scored = scored.on_scales_of(self.choice.recipe.members)
        self._options = options = workspace.request.read().options
        self._number = number
        any_labels = verdicts or options.training_labels is not None
        self._known = known = KnownLabels(workspace, verdicts) if any_labels else None
        # A grid and an own threshold use the labels their way, until verdicts ask for a new choice.
        reserved = not verdicts and (options.grid or options.contamination == "own")
        self._items: ReviewItems | None = None
        if known and not (reserved or np.isnan(known.by_position).all()):
            self._items = ReviewItems(workspace, known, scored, self.choice)

    def decide(self, allowed: Sequence[str]) -> Decision:
        """With labels, the members are taken from the `allowed` candidates."""
        if self._items is not None:
            return decide(self.choice, self._items, np.isin(self._scored.names, allowed))
        if self._workspace.kept_verdicts.exists():
            return keep_verdicts(self._workspace, self.choice, self._scored)
        return Decision(self.choice.recipe, self.choice.stability)

    def write(
        self, files: RevisionFiles, decision: Decision, threads: int, guard: FailureGuard | None
    ) -> None:
        workspace, known, options = self._workspace, self._known, self._options
        uploaded = known.uploaded.without_added() if known else UploadedRows.read(workspace)
        model, scores = build_model(
            workspace,
            decision.spec,
            uploaded=uploaded,
            extra_state=decision.likeness,
            refit=options.refits and self._number == 1,
            threads=threads,
            guard=guard,
        )
        learned_from = known.summary if known else None
        files.root.mkdir(parents=True, exist_ok=True)
        told = Scored(scores, int(scores["is_anomaly"].sum()), [])
        if uploaded.request.is_sampled:
            told = score_every_row(workspace, model, files, threads, guard)
        ranking = build_ranking(
            workspace,
            self.choice,
            decision,
            model.manifest,
            told.highest,
            learned_from,
            self._number,
            told.flagged,
        )
        ranking.warnings += told.warnings
        add_findings(ranking, uploaded, scores)
        if workspace.kept_verdicts.exists():
            ranking.warnings += carrying_warnings(workspace, decision)
        if any(isinstance(each, PipelineDetector) for each in model.detectors):
            ranking.warnings += model.blind_spots(workspace.read_split().series)
        if options.label_column is not None:
            # Late, since it imports scikit-learn.
            from uoms.selection.results.evaluation import evaluate

            learned = np.flatnonzero(~np.isnan(known.by_line) if known else [])
            evaluate(ranking, workspace, self._scored, scores, learned)
        write_atomic(files.model, pack(model))
        files.scores.write(scores)
        is_hurried = options.budget_seconds is not None and self._number == 1
        if len(scores) > MANY_ROWS and not is_hurried:
            # It only saves time, so a fault in it is left to the request that needs the answer.
            with suppress(Exception):
                known = known or KnownLabels(workspace, [], uploaded)
                store_first_page(workspace, files, known, model)
        files.ranking.write(ranking)
