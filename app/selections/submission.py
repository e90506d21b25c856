"""Turns a request into a queued selection. All of it is stored, or none."""

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

from uoms.app.datasets.creation import new_dataset
from uoms.app.requests.parsing import DataRequest
from uoms.app.requests.uploads import Upload
from uoms.app.selections.admission import DuplicateRequestError, admit, check_count, check_options
from uoms.selection.options.schema import Options, parse_options
from uoms.selection.steps.intake import AcceptedGroup
from uoms.selection.workspace.folder import Workspace
from uoms.serving import calls
from uoms.serving.refit import accept_refit, refit_options
from uoms.serving.verdicts import SpanVerdict
from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.queries import NotFoundError
from uoms.storage.tables import DatasetRow, ModelRow, SelectionRow
from uoms.storage.values import new_id
from uoms.table_io.base.options import ReadOptions
from uoms.workers import lifecycle


class Refit(NamedTuple):
    """The selection is to train this model's candidates again."""

    model_id: str
    verdicts: Sequence[SpanVerdict]
    fingerprint: str
    """What tells a repeated request, beside its data. The model may have changed since."""
    link: Callable[[Transaction, str], None]
    """Records, for the selection of this id, what its model is to become."""


def submit(request: DataRequest, key: str | None, refit: Refit | None = None) -> SelectionRow:
    try:
        return _submit(request, key, refit)
    except DuplicateRequestError as repeated:
        return repeated.earlier


def _submit(request: DataRequest, key: str | None, refit: Refit | None) -> SelectionRow:
    caller, service = request.caller, request.caller.service
    _answer_repeat_without_dataset(request, key)
    data, options = request.dataset or request.upload, _options(request, refit)
    fingerprint = refit.fingerprint if refit else options.model_dump_json()
    row = SelectionRow(
        id=new_id(),
        owner=caller.owner,
        options=options.model_dump(mode="json"),
        idempotency_key=key,
        request_sha256=hashlib.sha256(f"{data.sha256}{fingerprint}".encode()).hexdigest(),
    )
    with caller.database.sessions() as session:
        admit(caller, session, row)
    check_options(caller, options)
    draft = Workspace(request.upload.path.with_name("workspace"))
    with request.file() as file:
        given = (file, data.sha256, data.name, options, service.limits, draft)
        if refit is None:
            intake = service.subprocesses.run(calls.accept_file, *given)
        else:
            intake = caller.call_on_file(
                ModelRow, refit.model_id, accept_refit, *given, refit.verdicts
            )
    check_count(caller, options, len(intake.entries[0].candidates))
    runs = [(_child_of(row, entry) if options.group_by else row, entry) for entry in intake.entries]
    files = {SelectionRow.place(r.id): e.workspace.root for r, e in runs if e.error is None}
    wanted, dataset = len(files), None
    if isinstance(data, Upload):
        dataset = new_dataset(caller.owner, data, options, intake.profile)
        files[DatasetRow.place(dataset.id)] = data.path
    with service.store.adding(files) as transaction:
        session = transaction.session
        # Again, now under the lock: other requests may have got in while the file was read.
        admit(caller, session, row, wanted)
        if dataset is not None:
            session.add(dataset)
        identifier = dataset.id if dataset is not None else str(request.dataset_id)
        row.dataset_id = queries.find(session, caller.owner, DatasetRow, identifier).id
        row.total = len(intake.entries[0].candidates) * wanted
        session.add(row)
        for run, entry in runs:
            run.dataset_id = row.dataset_id
            if entry.error is None:
                lifecycle.plan(transaction, run, options, *entry.stages)
            else:
                run.status, run.error, run.finished_at = "failed", entry.error, transaction.now
                session.add(run)
        if refit is not None:
            refit.link(transaction, row.id)
    service.runner.wake()
    return row


def _answer_repeat_without_dataset(request: DataRequest, key: str | None) -> None:
    """A repeat cannot be compared with the first request once their dataset has been deleted."""
    if key is None or request.dataset_id is None:
        return
    with request.caller.database.sessions() as session:
        earlier = queries.selection_with_key(session, request.caller.owner, key)
    if earlier is not None and earlier.dataset_id is None:
        try:
            request.caller.find(DatasetRow, request.dataset_id)
        except NotFoundError:
            raise DuplicateRequestError(earlier) from None


def _options(request: DataRequest, refit: Refit | None) -> Options:
    if refit is None:
        return parse_options(request.with_defaults())
    reading = parse_options(request.with_defaults(ReadOptions), ReadOptions)
    return request.caller.call_on_file(ModelRow, refit.model_id, refit_options, reading)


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
