"""What a request for new data means: its options, and where its file is."""

import json
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from uoms.app.context import Caller, Service
from uoms.app.uploads.receiving import MULTIPART, Upload, gather
from uoms.app.uploads.spool import Spool, check_size
from uoms.core.errors import InputError
from uoms.storage.tables import DatasetRow
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object

_MAX_REQUEST_BYTES = 1 << 18
_MAY_HOLD_JSON = ("candidates", "weights", "combine", "column_types")
_MAY_BE_NESTED = {
    *_MAY_HOLD_JSON,
    "options",
    "ignore",
    "keep",
    "pipeline",
    "grid",
    "closed",
    "exclude",
    "model",
}
"""Every option that takes a list or an object. Under any other name, that is a table's data."""


@dataclass(frozen=True)
class Asked:
    fields: dict[str, Any]
    data: Upload | str
    """A file, or the id of a stored dataset."""

    def file(self, caller: Caller) -> AbstractContextManager[Path]:
        if isinstance(self.data, Upload):
            return nullcontext(self.data.path)
        return caller.file_of(DatasetRow, self.data)


def understand(
    service: Service,
    upload: Upload,
    *,
    may_name_dataset: bool,
    otherwise: tuple[str, str] | None = None,
) -> Asked:
    """`otherwise` is the source and path to take if the request names no data."""
    body = _fields_in_body(upload, service.ceilings)
    fields = upload.fields | (body or {})
    for name in _MAY_HOLD_JSON:
        _check_nesting(fields.get(name), service.ceilings)
    fields = with_options_unpacked(fields, service.ceilings)
    dataset_id = fields.pop("dataset_id", None) if may_name_dataset else None
    source, path = fields.pop("source", None), fields.pop("path", None)
    ways = {
        "a file": body is None and upload.size_bytes > 0,
        '"dataset_id"': dataset_id is not None,
        '"source"': source is not None or path is not None,
    }
    if len(used := [way for way, is_used in ways.items() if is_used]) > 1:
        raise InputError(f"Give {used[0]} or {used[1]}, not both.")
    if dataset_id is not None:
        if not isinstance(dataset_id, str) or not dataset_id.isascii():
            raise InputError('"dataset_id" must be the id that POST /v1/datasets returned.')
        return Asked(fields, dataset_id)
    if ways['"source"']:
        return Asked(fields, fetch(service, upload.path, source, path))
    if otherwise and not used:
        return Asked(fields, fetch(service, upload.path, *otherwise))
    if body is not None:
        named = '"dataset_id", or ' if may_name_dataset else ""
        raise InputError(
            f'Give {named}"source" and "path", or send a file as the multipart field "file".'
        )
    upload.require_file()
    return Asked(fields, upload)


def fetch(service: Service, target: Path, source: object, path: object) -> Upload:
    """A copy, so that the dataset stays what it was whatever happens at the source."""
    if not isinstance(source, str) or not isinstance(path, str):
        raise InputError('Give both "source", a name from GET /v1/sources, and "path" inside it.')
    limit = service.settings.max_upload_bytes
    with service.sources.open(source, path) as (size, chunks), Spool(target, limit) as spool:
        check_size(size, limit)
        for chunk in chunks:
            spool.write(chunk)
    if not spool.size:
        raise InputError(f'The file "{path}" of source "{source}" is empty.')
    return Upload(target, f"{source}/{path}", spool.sha256, spool.size, "", {})


def _fields_in_body(upload: Upload, ceilings: SizeLimits) -> dict[str, Any] | None:
    """The body as fields, unless it is a file. curl labels both as a form unless told otherwise."""
    if upload.size_bytes > _MAX_REQUEST_BYTES or upload.media_type == MULTIPART:
        return None
    content = upload.path.read_bytes()
    if (body := json_object(content, ceilings)) is not None:
        return body if _is_request(body) else None
    form = gather(parse_qsl(content.decode(errors="replace")))
    return form if form.keys() & {"dataset_id", "source"} and b"\n" not in content.strip() else None


def _is_request(body: dict[str, Any]) -> bool:
    """A table in JSON may also have a "source" or a "kind", but it has rows or columns too."""
    nested = {name for name, value in body.items() if isinstance(value, list | dict)}
    return "dataset_id" in body or nested <= _MAY_BE_NESTED


def with_options_unpacked(fields: dict[str, Any], ceilings: SizeLimits) -> dict[str, Any]:
    """Options may also come together, under "options". One that is given beside them wins."""
    rest = dict(fields)
    given = rest.pop("options", None)
    _check_nesting(given, ceilings)
    try:
        options = json.loads(given) if isinstance(given, str) else given or {}
    except ValueError:
        options = None
    if not isinstance(options, dict):
        raise InputError('"options" must be a JSON object, such as {"name": "value"}.')
    return options | rest


def _check_nesting(field: object, ceilings: SizeLimits) -> None:
    for value in field if isinstance(field, list) else [field]:
        if isinstance(value, str):
            ceilings.check_nesting(value.encode(errors="replace"))
