"""From a request to a queued selection: all of it is stored, or none."""

import hashlib
from pathlib import Path

from fastapi import HTTPException
from sqlalchemy.orm import Session

from app.context import Caller
from app.datasets.creation import new_dataset
from app.uploads.receiving import Upload
from app.uploads.understanding import understand
from selection import served
from selection.options import Options, parse_options
from selection.records import Request
from selection.workspace import Workspace
from storage import queries
from storage.jobs import course, fleet
from storage.tables import DatasetRow, SelectionRow
from storage.values import new_id
from table_io.errors import InputError


class _RepeatedError(Exception):
    """The request has been made before. Raised, so that whatever it has stored is undone."""

    def __init__(self, earlier: SelectionRow) -> None:
        self.earlier = earlier


def submit(caller: Caller, upload: Upload, key: str | None) -> SelectionRow:
    try:
        return _submit(caller, upload, key)
    except _RepeatedError as repeated:
        return repeated.earlier


def require_room(caller: Caller, session: Session) -> None:
    limit = caller.service.settings.max_queued
    if queries.count_unfinished(session, caller.owner) >= limit:
        raise HTTPException(
            429,
            f"You have {limit:,} selections queued or running, which is the limit. "
            "Wait for one to end, or cancel one.",
            {"Retry-After": "10"},
        )


def _submit(caller: Caller, upload: Upload, key: str | None) -> SelectionRow:
    service = caller.service
    asked = understand(service, upload, may_name_dataset=True)
    data = caller.find(DatasetRow, asked.data) if isinstance(asked.data, str) else asked.data
    options = parse_options((data.options if isinstance(data, DatasetRow) else {}) | asked.fields)
    row = SelectionRow(
        id=new_id(),
        owner=caller.owner,
        options=options.model_dump(mode="json"),
        idempotency_key=key,
        request_sha256=hashlib.sha256(
            f"{data.sha256}{options.model_dump_json()}".encode()
        ).hexdigest(),
    )
    with service.store.database.sessions() as session:
        _admit(caller, session, row)
    _check_demands(caller, options)
    draft = Workspace(upload.path.with_name("workspace"))
    request = _read(caller, data, options, draft)
    files, dataset = {SelectionRow.place(row.id): draft.root}, None
    if isinstance(data, Upload):
        dataset = new_dataset(caller.owner, data, options, request.profile)
        files[DatasetRow.place(dataset.id)] = data.path
    with service.store.adding(files) as turn:
        # Again, now under the lock: other requests may have got in while the file was read.
        _admit(caller, turn.session, row)
        if dataset is not None:
            turn.session.add(dataset)
        identifier = dataset.id if dataset is not None else str(asked.data)
        row.dataset_id = queries.find(turn.session, caller.owner, DatasetRow, identifier).id
        row.total = len(request.candidates)
        course.plan(turn, row, options, request.candidates)
    service.runner.wake()
    return row


def _admit(caller: Caller, session: Session, row: SelectionRow) -> None:
    key = row.idempotency_key
    if key is not None and (earlier := queries.selection_with_key(session, caller.owner, key)):
        if earlier.request_sha256 != row.request_sha256:
            raise InputError(
                "This Idempotency-Key was used with other data or options. Use a new one."
            )
        # Detached, so that the rollback leaves its values in place.
        session.expunge(earlier)
        raise _RepeatedError(earlier)
    require_room(caller, session)


def _check_demands(caller: Caller, options: Options) -> None:
    count, limit = len(options.resolve_candidates()), caller.service.settings.max_candidates
    if count > limit:
        raise InputError(
            f"That is {count} candidates, and the limit is {limit}. "
            "Choose a smaller preset, or list fewer candidates."
        )
    if options.device == "cuda":
        with caller.service.store.database.glance() as turn:
            if not any("cuda" in worker.queues for worker in fleet.alive(turn)):
                raise InputError(
                    'device is "cuda", but no worker has a CUDA device. Use "auto" or "cpu".'
                )


def _read(caller: Caller, data: Upload | DatasetRow, options: Options, draft: Workspace) -> Request:
    service = caller.service

    def accept(path: Path) -> Request:
        return service.errands.run(
            served.accept_file, path, data.sha256, options, service.ceilings, draft
        )

    if isinstance(data, Upload):
        return accept(data.path)
    with (
        caller.reading(DatasetRow, data.id),
        service.store.files.local(DatasetRow.place(data.id)) as path,
    ):
        return accept(path)
