"""Builds a model of fitted candidates, with its threshold set on all the uploaded rows."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Scores, State
from uoms.detectors.base.detector import UnsuitableError
from uoms.detectors.base.series_detector import Reach, SeriesDetector
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import names_in_scores
from uoms.detectors.model.manifest import (
    FaultLift,
    Manifest,
    ModelMember,
    distributions_of,
    format_for,
    library_versions,
)
from uoms.detectors.model.model_file import unpack
from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.series import Series
from uoms.selection.export.bulk_scoring import score_all, score_others
from uoms.selection.thresholds.held_out import read_held_out
from uoms.selection.thresholds.normal_spans import over_normal_spans
from uoms.selection.thresholds.rules import ModelScores, rule_of
from uoms.selection.workspace.batch_file import BatchFile
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.records import ModelSpec
from uoms.selection.workspace.uploaded import UploadedRows

T = TypeVar("T")

_FEW_ROWS = 50_000
"""Up to this size, the rows that a fit has scored already are a good part of a table."""
_CELLS_AT_ONCE = 1 << 21


class MemberError(Exception):
    """A candidate did well on the compared rows, and then failed on all the uploaded ones."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f'Candidate "{name}" cannot be exported: it {reason}.')
        self.name = name


def build_model(
    workspace: Workspace,
    spec: ModelSpec,
    *,
    uploaded: UploadedRows | None = None,
    extra_state: State | None = None,
    refit: bool = False,
    threads: int = 1,
    guard: FailureGuard | None = None,
) -> tuple[FittedModel, pd.DataFrame]:
    """Return the model and its scores of the uploaded rows. With `guard`, a failure is recorded.

    `extra_state` is that of the one member that is no candidate: the verdicts' own, or XGBOD.
    """
    uploaded = uploaded or UploadedRows.read(workspace)
    request, lines, prepared = uploaded.request, uploaded.lines, uploaded.prepared
    preprocessing = uploaded.preprocessing
    if not any(member.reads_context for member in spec.members):
        preprocessing = preprocessing.model_copy(update={"cells": ()})
    options, fitted = request.options, {candidate.name for candidate in request.candidates}
    parts = [
        (m, workspace.detector(m) if m.name in fitted else m.detector(extra_state))
        for m in spec.members
    ]

    def score_one(
        member: ModelMember, detector: SeriesDetector[Any], training: Series | None
    ) -> Scores:
        if training is not None and member.name in fitted:
            context = request.fit_context(member, SearchCache())
            context.columns, context.upload_cells = Columns.of(preprocessing), split.cells
            detector.fit(training, context)
        heartbeat = partial(guard.announce, member.name) if guard else lambda: None
        as_fitted = training is None and member.name in fitted and not member.reads_context
        if as_fitted and request.timeline is None and len(lines) <= _FEW_ROWS:
            stored = workspace.arrays(member.name, "scores").read()
            known = workspace.compared_lines.read(), np.append(stored["sampled"], stored["judged"])
            scores = score_others(detector, prepared.series.rows, known, threads, heartbeat)
        else:
            scores = score_all(detector, prepared.series, threads, heartbeat)
        if np.isnan(scores[prepared.scored]).all():
            raise UnsuitableError("gave no row a score")
        return member.contribution(scores)

    def score(training: Series | None = None) -> Scores:
        total = np.zeros(len(prepared.series))
        for member, detector in parts:
            total += _attempt(member.name, partial(score_one, member, detector, training), guard)
        return prepared.by_line(total, len(lines))

    broken = prepared.broken(len(lines))

    def sound(scores: Scores) -> Scores:
        """Blank the rows with a broken sensor, which say nothing of what is usual."""
        return scores if np.isnan(scores[~broken]).all() else np.where(broken, np.nan, scores)

    split, training, before_refit = workspace.read_split(), None, None
    if refit and request.timeline is None:
        rows = np.random.default_rng(options.seed).permutation(prepared.series.rows)
        training = Series.unordered(rows)
    elif refit:
        training, before_refit = prepared.series, sound(score())
    scores, detectors = score(training), tuple(detector for _, detector in parts)
    rule, of_training = rule_of(spec.contamination.source), np.empty(0)
    if rule.reads_training_scores:
        training = split.training if training is None else training
        of_training = np.sum([m.contribution(score_all(d, training, threads)) for m, d in parts], 0)
    of_sound_rows = sound(scores)
    unseen = of_sound_rows if before_refit is None else before_refit
    normal, fence = read_held_out(uploaded, split.training_rows, spec.members, unseen)
    found = ModelScores(
        uploaded=_known(of_sound_rows),
        normal=None if refit else normal,
        series_fence=fence,
        before_refit=None if before_refit is None else _known(before_refit),
        training=of_training,
        first_member_state=detectors[0].state,
        request=request,
    )
    threshold = _attempt(spec.members[0].name, partial(rule.derive, spec, found), guard)
    raised = over_normal_spans(threshold.value, request, lines, of_sound_rows)
    if raised > threshold.value:
        threshold = threshold._replace(value=raised, share=None)
    lift = FaultLift.above(threshold.value, found.uploaded) if preprocessing.checks else None
    scores = lift.apply(scores, broken) if lift else scores
    flagged = float(np.mean(_known(scores) > threshold.value))
    back, ahead = Reach.widest(request.reach(each, preprocessing) for each in detectors)
    manifest = Manifest(
        format_version=format_for(preprocessing, request.timeline, request.profile.reading),
        columns={column.name: column.type for column in request.profile.columns},
        time_column=request.profile.time_column,
        id_columns=request.id_columns,
        reading=request.profile.reading.model_copy(update={"lines": None}),
        group=request.group,
        timeline=request.timeline,
        preprocessing=preprocessing,
        look_back=back,
        look_ahead=ahead,
        members=tuple(spec.members),
        threshold=threshold.value,
        contamination=flagged if threshold.share is None else threshold.share,
        threshold_source=spec.contamination.source,
        quantiles=ScoreQuantiles.of(found.uploaded),
        held_out=found.normal.rows if found.normal else None,
        held_out_peaks=found.normal.peaks if found.normal else None,
        fault_lift=lift,
        training_scores=threshold.training_scores,
        holds_training_rows=any(detector.needs.holds_rows for detector in detectors),
        dataset_sha256=request.dataset_sha256,
        options=options.model_dump(mode="json"),
        libraries=library_versions()
        | {name: version(name) for name in distributions_of(spec.members)},
    )
    model = FittedModel(manifest, detectors)
    return model, model.tabulate(scores, lines)


def score_all_rows(
    workspace: Workspace,
    model: FittedModel,
    target: BatchFile,
    threads: int,
    guard: FailureGuard | None,
    on_piece: Callable[[Series], None],
) -> int:
    """Write the scores of all the rows from which a sample was drawn, and count the flags."""
    manifest, flagged = model.manifest, 0
    cells = [each.name for each in manifest.preprocessing.cells]
    columns = [*manifest.preprocessing.spans(), *cells, *manifest.id_columns]
    most_rows = _CELLS_AT_ONCE // len(manifest.preprocessing.owners())

    def frames() -> Iterator[pd.DataFrame]:
        nonlocal flagged
        for lines in workspace.all_rows.frames(columns, most_rows):
            series, scores = model.prepare(lines).series, np.zeros(len(lines))
            on_piece(series)
            for member, detector in zip(manifest.members, model.detectors, strict=True):
                heartbeat = partial(guard.announce, member.name) if guard else lambda: None
                work = partial(score_all, detector, series, threads, heartbeat)
                scores += member.contribution(_attempt(member.name, work, guard))
            flagged += int(np.sum(flags := scores > manifest.threshold))
            names = names_in_scores(manifest.id_columns)
            yield lines[list(names)].rename(columns=names).assign(score=scores, is_anomaly=flags)

    target.write(frames())
    return flagged


def _known(scores: Scores) -> Scores:
    return scores[~np.isnan(scores)]


def _attempt(name: str, work: Callable[[], T], guard: FailureGuard | None) -> T:
    if guard is None:
        try:
            return work()
        except UnsuitableError as error:
            raise MemberError(name, str(error)) from None
    if (result := guard.run(name, work, reads_files=True)) is None:
        raise MemberError(name, guard.workspace.failure(name).read())
    return result


def export_candidate(
    workspace: Workspace, name: str, revision: RevisionFiles | None = None
) -> FittedModel:
    """Export a ranked candidate, to flag the same share as a revision, by default the first."""
    revision = revision or workspace
    ranking = revision.ranking.read()
    if [member.name for member in ranking.recommended.members] == [name]:
        return unpack(revision.model.read_bytes())
    for skipped in ranking.skipped:
        if skipped.name == name:
            raise InputError(f'Candidate "{name}" was skipped: {skipped.reason}.')
    entry = next((entry for entry in ranking.ranking if entry.name == name), None)
    if entry is None:
        raise InputError(f'This selection ranked no candidate "{name}". See its ranking for names.')
    member = ModelMember(name=name, family=entry.family, params=entry.params)
    spec = ModelSpec(members=[member], contamination=ranking.contamination)
    try:
        return build_model(workspace, spec)[0]
    except MemberError as error:
        raise InputError(str(error)) from None
