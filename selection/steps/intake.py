"""Checks a table against the options, and lays out workspaces that are ready to run."""

import hashlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import for_context
from uoms.detectors.preprocessing.cells import choose_columns
from uoms.selection.options.schema import Options
from uoms.selection.options.threshold import SpanRate
from uoms.selection.steps.ensemble_checks import require_ensembles_can_run, voting_as_published
from uoms.selection.steps.labels import read_labels
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import StoredRequest, features_of
from uoms.selection.workspace.split import MIN_JUDGED, MIN_TRAINING
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.names import listing
from uoms.table_io.base.piecewise import NeedsWholeError
from uoms.table_io.base.schemas import Profile
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.pieces.large_file import open_large
from uoms.table_io.pieces.sizes import Sizes
from uoms.table_io.pieces.surveying import Store, Surveyed, survey_sample
from uoms.table_io.profile.roles import THE_LABEL, THE_TRAINING_LABELS
from uoms.table_io.read import read_table
from uoms.table_io.survey import Survey, TablePart, survey
from uoms.table_io.timeline.grid import steps_of
from uoms.table_io.timeline.stretches import order_lines


@dataclass(frozen=True)
class AcceptedGroup:
    """The selection of the whole table, or of one group, as it was accepted."""

    group: str | None
    workspace: Workspace
    stages: tuple[list[Candidate], list[Candidate]]
    """Only a grid has a second stage."""
    error: str | None
    """Why this group cannot be run. It then has no files."""

    @property
    def candidates(self) -> list[Candidate]:
        return [*self.stages[0], *self.stages[1]]


@dataclass(frozen=True)
class Intake:
    profile: Profile
    entries: list[AcceptedGroup]


def survey_table(table: Table, options: Options, limits: SizeLimits = LOCAL_LIMITS) -> Survey:
    in_order = options.train_rows is not None or options.causal
    return survey(table, options, limits, partial(_check_rows, options), in_order=in_order)


def survey_source(
    source: object,
    options: Options,
    limits: SizeLimits = LOCAL_LIMITS,
    store: Store = lambda frames: deque(frames, 0),
) -> Surveyed:
    """Read and survey data. Of a large table only a sample is held, and `store` gets all of it."""

    def survey_as(table: Table, is_table: bool) -> Survey:
        return survey_table(
            table, options.model_copy(update={"kind": "table"}) if is_table else options, limits
        )

    # These options single out rows, which a sample would mostly lack.
    by_rows = options.group_by or options.train_rows or options.training_labels
    least = Sizes.from_environment().to_select
    if not by_rows and (file := open_large(source, options, None, limits, least)):
        with suppress(NeedsWholeError):
            return survey_sample(file, options, options.seed, survey_as, store)
    table = read_table(source, options, limits=limits)
    return Surveyed(table, survey_table(table, options, limits), table.frame)


def accept_source(
    source: object,
    options: Options,
    workspace: Workspace,
    sha256: str | None,
    limits: SizeLimits = LOCAL_LIMITS,
    name: str | None = None,
) -> Intake:
    """Read data of any size, and `accept` it."""

    def store(frames: Iterator[pd.DataFrame]) -> None:
        workspace.create()
        workspace.all_rows.write(frames)

    options = voting_as_published(options)
    return _accept(survey_source(source, options, limits, store), options, workspace, sha256, name)


def accept(
    table: Table,
    options: Options,
    workspace: Workspace,
    sha256: str | None,
    limits: SizeLimits = LOCAL_LIMITS,
    name: str | None = None,
) -> Intake:
    """Raise InputError for whatever can be known to be wrong before any work is done.

    `sha256` is that of the uploaded file; data from memory is hashed by its values. With
    `group_by`, each group's workspace is a folder inside `workspace`.
    """
    options = voting_as_published(options)
    surveyed = Surveyed(table, survey_table(table, options, limits), table.frame)
    return _accept(surveyed, options, workspace, sha256, name)


def _accept(
    surveyed: Surveyed, options: Options, workspace: Workspace, sha256: str | None, name: str | None
) -> Intake:
    table, found, _, sampled = surveyed
    found.require_usable()
    by_reason = {column.reason: column.name for column in reversed(found.profile.columns)}
    label, training_column = by_reason.get(THE_LABEL), by_reason.get(THE_TRAINING_LABELS)
    cells = None if label is None else table.frame[label]
    if (long := found.long) and long.label:
        is_label = as_names(table.frame[long.sensor_column]) == long.label
        cells = table.frame[long.value_column].where(is_label).rename(long.label)
    labels, anomaly_value = (None, None) if cells is None else read_labels(cells)
    known, known_value = (
        read_labels(table.frame[training_column], partial=True) if training_column else (None, None)
    )
    sha256, entries = sha256 or _hash_values(table.frame), []
    series = found.profile.kind == "series"
    stages = _stages(options, found.parts, series=series)
    candidates = [*stages[0], *stages[1]]
    for index, part in enumerate(found.parts):
        own = Workspace(workspace.root / f"group-{index}") if part.group else workspace
        group = part.group.value if part.group else None
        entries.append(AcceptedGroup(group, own, stages, part.error))
        if part.error:
            continue
        request = StoredRequest(
            options=options,
            profile=part.profile,
            group=part.group,
            candidates=candidates,
            second_stage=len(stages[1]),
            dataset_sha256=sha256,
            name=name and name.encode(errors="replace").decode(),
            anomaly_value=anomaly_value,
            training_anomaly_value=known_value,
            is_sampled=sampled is not None,
        )
        training_labels = None if known is None else _labels_of_lines(part, known)
        _check_directions(request, found.profile)
        require_ensembles_can_run(request, part.lines, training_labels)
        own.create()
        unwanted = {label, training_column} - request.features.keys()
        lines = part.lines.drop(columns=[name for name in unwanted if name in part.lines])
        own.table.write(lines if sampled is None else lines.set_axis(sampled))
        if labels is not None:
            own.labels.write(_labels_of_lines(part, labels))
        if training_labels is not None:
            own.training_labels.write(training_labels)
        own.request.write(request)
    return Intake(found.profile, entries)


def _stages(
    options: Options, parts: list[TablePart], *, series: bool
) -> tuple[list[Candidate], list[Candidate]]:
    usable = [part for part in parts if not part.error]
    if (grid := options.grid) is None:
        rows = options.train_rows or max((len(part.lines) for part in usable), default=0) // 2
        context = [] if series else _for_context(options, usable)
        return options.resolve_candidates(series=series, rows=rows, context=context), []
    any_constant = any(_starts_constant(part, options.train_rows) for part in usable)
    first = grid.first_stage(options.seed, any_constant=any_constant)
    return first, grid.second_stage(options.seed)


def _for_context(options: Options, parts: list[TablePart]) -> list[Candidate]:
    """The groups share their candidates, so the largest decides."""
    if not options.adds_context:
        return []
    part = max(parts, key=lambda each: len(each.lines))
    return for_context(choose_columns(part.profile, part.lines, options.peers, options.direction))


def _starts_constant(part: TablePart, train_rows: int | None) -> bool:
    """Whether a sensor may be constant in training. A category with several values is several."""
    assert part.profile.series is not None
    ordered = order_lines(part.lines, timeline := part.profile.series.timeline())
    early = ordered.lines[ordered.lines >= 0][:train_rows]
    early = early[np.isin(early, ordered.lines[ordered.scored])]
    cells = part.lines[list(timeline.sensors)]
    seen = cells.iloc[early[: len(early) // (1 if train_rows else 3)]].nunique()
    return bool((seen <= 1).any() or cells.select_dtypes("number").shape != cells.shape)


def _check_rows(options: Options, profile: Profile) -> None:
    series = profile.series
    if isinstance(options.alarm_rate, str):
        SpanRate.parse(options.alarm_rate).per_step(series)
    count, unit = (series.steps, "steps") if series and series.grid else (profile.rows, "rows")
    if series and (working := series.steps - series.idle) < 2 * MIN_TRAINING:
        raise InputError(
            f"The series has {working} steps in which most sensors report. Give at least "
            f"{2 * MIN_TRAINING}, set a shorter step, or ignore the sensors that seldom report."
        )
    if options.train_rows is not None and options.train_rows > count - MIN_JUDGED:
        raise InputError(
            f"train_rows is {options.train_rows:,} of {count:,} {unit}. Leave at least "
            f"{MIN_JUDGED} {unit} to judge the candidates on."
        )


def _check_directions(request: StoredRequest, whole: Profile) -> None:
    """A group may lack a column that the whole table has."""
    features = features_of(whole) | request.features
    numeric = [name for name, kind in features.items() if kind == "numeric"]
    if wrong := [name for name in request.options.direction if name not in numeric]:
        raise InputError(
            f'direction names "{wrong[0]:.80}", which is not a column of numbers that the '
            f"detectors read. Those are: {listing(numeric) if numeric else 'none'}."
        )


def _labels_of_lines(part: TablePart, labels: Floats) -> Floats:
    """A step of a grid is an anomaly if any of its readings is."""
    own, timeline = labels[part.rows.index], part.profile.series
    if timeline is None or timeline.grid is None:
        return np.asarray(own)
    by_step = pd.Series(own).groupby(steps_of(part.rows, timeline)).max()
    return np.asarray(by_step.reindex(steps_of(part.lines, timeline)))


def _hash_values(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    return digest.hexdigest()
