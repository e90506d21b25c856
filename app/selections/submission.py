"""From a request to a queued selection: all of it is stored, or none."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from uoms.app.context import Caller
from uoms.app.datasets.creation import new_dataset
from uoms.app.selections.admission import RepeatedError, admit, check_count, check_demands
from uoms.app.uploads.receiving import Upload
from uoms.app.uploads.understanding import Asked
from uoms.selection.options.schema import Options, parse_options
from uoms.selection.steps.intake import AcceptedGroup, Intake
from uoms.selection.workspace.folder import Workspace
from uoms.serving import calls
from uoms.storage import queries
from uoms.storage.deployments.tables import DeploymentRow, RefitRow
from uoms.storage.jobs import course
from uoms.storage.tables import DatasetRow, ModelRow, SelectionRow
from uoms.storage.values import new_id
from uoms.table_io.base.options import ReadOptions


class Refit(NamedTuple):
    """The selection is to train this model's candidates again, for a deployment's next version."""

    deployment_id: str
    model_id: str
    promote_over: int | None


def submit(
    caller: Caller, upload: Upload, asked: Asked, key: str | None, refit: Refit | None = None
) -> SelectionRow:
    try:
        return _submit(caller, upload, asked, key, refit)
    except RepeatedError as repeated:
        return repeated.earlier


def _submit(
    caller: Caller, upload: Upload, asked: Asked, key: str | None, refit: Refit | None
) -> SelectionRow:
    service = caller.service
    data = caller.find(DatasetRow, asked.data) if isinstance(asked.data, str) else asked.data
    defaults = data.options if isinstance(data, DatasetRow) else {}
    options = _options(caller, defaults, asked.fields, refit)
    # A refit's options follow from the live model, which the first try may have replaced.
    wish = refit.deployment_id if refit else options.model_dump_json()
    row = SelectionRow(
        id=new_id(),
        owner=caller.owner,
        options=options.model_dump(mode="json"),
        idempotency_key=key,
        request_sha256=hashlib.sha256(f"{data.sha256}{wish}".encode()).hexdigest(),
    )
    with service.store.database.sessions() as session:
        admit(caller, session, row)
    check_demands(caller, options)
    draft = Workspace(upload.path.with_name("workspace"))
    with asked.file(caller) as file:
        intake = _read(caller, file, data, options, draft, refit)
    check_count(caller, options, len(intake.entries[0].candidates))
    runs = [(_child_of(row, entry) if options.group_by else row, entry) for entry in intake.entries]
    files = {SelectionRow.place(r.id): e.workspace.root for r, e in runs if e.error is None}
    wanted, dataset = len(files), None
    if isinstance(data, Upload):
        dataset = new_dataset(caller.owner, data, options, intake.profile)
        files[DatasetRow.place(dataset.id)] = data.path
    with service.store.adding(files) as turn:
        # Again, now under the lock: other requests may have got in while the file was read.
        admit(caller, turn.session, row, wanted)
        if dataset is not None:
            turn.session.add(dataset)
        identifier = dataset.id if dataset is not None else str(asked.data)
        row.dataset_id = queries.find(turn.session, caller.owner, DatasetRow, identifier).id
        row.total = len(intake.entries[0].candidates) * wanted
        turn.session.add(row)
        for run, entry in runs:
            run.dataset_id = row.dataset_id
            if entry.error is None:
                course.plan(turn, run, options, *entry.stages)
            else:
                run.status, run.error, run.finished_at = "failed", entry.error, turn.now
                turn.session.add(run)
        if refit is not None:
            target = queries.find(turn.session, caller.owner, DeploymentRow, refit.deployment_id)
            turn.session.add(
                RefitRow(
                    selection_id=row.id, deployment_id=target.id, promote_over=refit.promote_over
                )
            )
    service.runner.wake()
    return row


def _options(
    caller: Caller, defaults: dict[str, Any], given: dict[str, Any], refit: Refit | None
) -> Options:
    if refit is None:
        return parse_options(defaults | given)
    own = {name: value for name, value in defaults.items() if name in ReadOptions.model_fields}
    reading = parse_options(own | given, ReadOptions)
    with caller.file_of(ModelRow, refit.model_id) as model:
        return caller.service.errands.run(calls.plan_refit, model, reading)


def _child_of(parent: SelectionRow, entry: AcceptedGroup) -> SelectionRow:
    return SelectionRow(
        id=new_id(),
        owner=parent.owner,
        options=parent.options,
        request_sha256=parent.request_sha256,
        parent_id=parent.id,
        group_value=entry.group,
        total=0 if entry.error else len(entry.candidates),
    )


def _read(
    caller: Caller,
    file: Path,
    data: Upload | DatasetRow,
    options: Options,
    draft: Workspace,
    refit: Refit | None,
) -> Intake:
    service = caller.service
    given = (file, data.sha256, data.name, options, service.ceilings, draft)
    if refit is None:
        return service.errands.run(calls.accept_file, *given)
    with caller.file_of(ModelRow, refit.model_id) as model:
        return service.errands.run(calls.accept_for_refit, model, *given)
