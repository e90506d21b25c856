"""Makes a revision: its model, its scores of the uploaded rows, and its ranking."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from detectors.candidate import Candidate
from detectors.model_file import pack
from selection.atomic import write_whole
from selection.attempts import Attempts
from selection.evaluation import evaluate
from selection.evidence import Evidence
from selection.execution.limits import Limits
from selection.export import MemberError, build_model
from selection.ranking import LearnedFrom
from selection.report import build_ranking
from selection.review.decision import Decision, decide
from selection.review.pieces import Pieces
from selection.review.sheet import Sheet
from selection.review.verdicts import Verdict, Verdicts
from selection.workspace import Outcome, Workspace
from table_io.errors import InputError


def read_evidence(workspace: Workspace) -> Evidence:
    """Of a finished selection."""
    entries = workspace.choice.read().entries
    ranked = [Candidate(name=e.name, family=e.family, params=e.params) for e in entries]
    return Evidence.read(workspace, ranked)


def read_pieces(workspace: Workspace, sheet: Sheet, evidence: Evidence) -> Pieces:
    blend = list(map(evidence.names.index, workspace.choice.read().blend))
    return Pieces(workspace, sheet, evidence, blend)


def deliver(workspace: Workspace, evidence: Evidence, threads: int, attempts: Attempts) -> None:
    """The first revision. Raises MemberError, which `attempts` has then recorded."""
    _write(workspace, workspace, 1, [], evidence, set(), threads, attempts)


def revise(
    workspace: Workspace, latest: Outcome, verdicts: Sequence[Verdict], folder: Path
) -> Outcome:
    """The revision after `latest`, in `folder`. No candidate is trained again."""
    every, number = [*latest.read_verdicts(), *verdicts], latest.ranking.read().revision + 1
    evidence, outcome, barred = read_evidence(workspace), Outcome(folder), set[str]()
    threads = Limits.from_environment().workers
    while True:
        try:
            _write(workspace, outcome, number, every, evidence, barred, threads, None)
        except MemberError as error:
            if error.name in barred or len(barred) + 1 == len(evidence.names):
                raise InputError(str(error)) from None
            barred.add(error.name)
        else:
            outcome.verdicts.write(Verdicts(verdicts=every))
            return outcome


def _write(
    workspace: Workspace,
    outcome: Outcome,
    number: int,
    verdicts: Sequence[Verdict],
    evidence: Evidence,
    barred: set[str],
    threads: int,
    attempts: Attempts | None,
) -> None:
    request, choice = workspace.request.read(), workspace.choice.read()
    options, decision = request.options, Decision(choice.recipe, choice.stability)
    known, learned_from = np.full(0, np.nan), None
    if verdicts or options.training_labels is not None:
        sheet = Sheet(workspace, verdicts)
        known = sheet.by_line
        learned_from = LearnedFrom(
            anomalies=int(np.sum(sheet.by_position == 1)),
            normal=int(np.sum(sheet.by_position == 0)),
            verdicts=len(verdicts),
            training_labels=options.training_labels,
            anomaly_value=request.training_anomaly_value,
        )
        if learned_from.anomalies or learned_from.normal:
            pieces = read_pieces(workspace, sheet, evidence)
            allowed, series = ~np.isin(evidence.names, list(barred)), request.timeline is not None
            decision = decide(choice, evidence, pieces, options, allowed, series=series)
    refit = options.refit and number == 1
    model, scores = build_model(
        workspace,
        decision.recipe,
        likeness=decision.likeness,
        refit=refit,
        threads=threads,
        attempts=attempts,
    )
    ranking = build_ranking(workspace, decision, model.manifest, scores, learned_from, number)
    if options.label_column is not None:
        evaluate(ranking, workspace, evidence, scores, np.flatnonzero(~np.isnan(known)))
    outcome.root.mkdir(parents=True, exist_ok=True)
    write_whole(outcome.model, pack(model))
    outcome.scores.write(scores)
    outcome.ranking.write(ranking)
