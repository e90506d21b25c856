"""From a request to a queued selection: all of it is stored, or none."""

import hashlib
import json
from typing import Any
from urllib.parse import parse_qsl

from sqlalchemy.exc import IntegrityError

from app.context import Service
from app.datasets.creation import new_dataset
from app.uploads import Upload, gather
from selection.intake import accept
from selection.options import Options, parse_options
from selection.workspace import Workspace
from storage import queries
from storage.tables import DatasetRow, SelectionRow, new_id
from table_io.errors import InputError
from table_io.read import read_table

_MAX_FORM_BYTES = 1 << 16


def submit(service: Service, upload: Upload, key: str | None) -> SelectionRow:
    dataset, options = _understand(service, upload)
    sha256 = dataset.sha256 if dataset else upload.sha256
    fingerprint = hashlib.sha256(f"{sha256}{options.model_dump_json()}".encode()).hexdigest()
    if earlier := _earlier(service, key, fingerprint):
        return earlier
    files = service.store.files
    table = read_table(_content(service, dataset) if dataset else upload.path, options)
    draft = Workspace(upload.path.with_name("workspace"))
    request = accept(table, options, draft, sha256)
    stored = dataset or new_dataset(upload, options, request.profile)
    row = SelectionRow(
        id=new_id(),
        dataset_id=stored.id,
        options=options.model_dump(mode="json"),
        total=len(request.candidates),
        idempotency_key=key,
        request_sha256=fingerprint,
    )
    root = files.workspace(row.id).root
    try:
        with service.store.adding(
            root, *([] if dataset else [files.dataset(stored.id)])
        ) as session:
            draft.root.rename(root)
            if dataset is None:
                upload.keep_as(files.dataset(stored.id))
                session.add(stored)
                session.flush()
            session.add(row)
    except IntegrityError:
        # Another request with this key got in first, or the dataset was deleted meanwhile.
        if earlier := _earlier(service, key, fingerprint):
            return earlier
        service.find(DatasetRow, stored.id)
        raise
    service.runner.start(row.id)
    return row


def _content(service: Service, dataset: DatasetRow) -> bytes:
    with service.reading(DatasetRow, dataset.id):
        return service.store.files.dataset(dataset.id).read_bytes()


def _earlier(service: Service, key: str | None, fingerprint: str) -> SelectionRow | None:
    if key is None:
        return None
    with service.store.sessions() as session:
        row = queries.selection_with_key(session, key)
    if row is not None and row.request_sha256 != fingerprint:
        raise InputError("This Idempotency-Key was used with other data or options. Use a new one.")
    return row


def _understand(service: Service, upload: Upload) -> tuple[DatasetRow | None, Options]:
    """The stored dataset that the request names, if it brings no file; and its options."""
    body = _fields_in_body(upload)
    fields = upload.fields | (body or {})
    fields = _nested_options(fields.pop("options", None)) | fields
    dataset_id = fields.pop("dataset_id", None)
    has_file = body is None and upload.size_bytes > 0
    if dataset_id is None:
        if body is not None:
            raise InputError('Give "dataset_id", or send a file as the multipart field "file".')
        upload.require_file()
        return None, parse_options(fields)
    if has_file:
        raise InputError('Give a file or "dataset_id", not both.')
    if not isinstance(dataset_id, str) or not dataset_id.isascii():
        raise InputError('"dataset_id" must be the id that POST /v1/datasets returned.')
    dataset = service.find(DatasetRow, dataset_id)
    return dataset, parse_options(dataset.options | fields)


def _fields_in_body(upload: Upload) -> dict[str, Any] | None:
    """The body as fields, unless it is a file. curl labels both as a form unless told otherwise."""
    if upload.size_bytes > _MAX_FORM_BYTES or upload.media_type == "multipart/form-data":
        return None
    if (body := upload.json_object()) is not None:
        is_request = not body or body.keys() & {"dataset_id", "options", *Options.model_fields}
        return body if is_request or upload.media_type == "application/json" else None
    form = gather(parse_qsl(upload.path.read_bytes().decode(errors="replace")))
    return form if "dataset_id" in form else None


def _nested_options(value: Any) -> dict[str, Any]:
    """Options may also come together, under "options"."""
    try:
        nested = json.loads(value) if isinstance(value, str) else value or {}
    except (ValueError, RecursionError):
        nested = None
    if not isinstance(nested, dict):
        raise InputError('"options" must be a JSON object.')
    return nested
