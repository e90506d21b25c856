"""Parses a request that brings data: what its fields are, and where the data is."""

import json
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin
from urllib.parse import parse_qsl

from pydantic import BaseModel

from uoms.analyses.events.requests import EXAMPLE
from uoms.analyses.patterns.options import FindOptions
from uoms.app.access.roles import check_role
from uoms.app.context.caller import Caller
from uoms.app.requests.bodies import Body
from uoms.app.requests.sources import fetch_source
from uoms.app.requests.uploads import MULTIPART, Upload, collect_fields
from uoms.core.errors import InputError
from uoms.selection.options.schema import Options
from uoms.storage.tables import DatasetRow
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object

B = TypeVar("B", bound=Body)

_MAX_FIELDS_BYTES = 1 << 18
_MAX_INLINE_BYTES = 1 << 20
_MAY_HOLD_JSON = ("candidates", "weights", "combine", "column_types", "direction")


def _is_nested(annotation: Any) -> bool:
    kind = get_origin(annotation) or annotation
    is_container = isinstance(kind, type) and issubclass(kind, tuple | list | dict | BaseModel)
    return is_container or any(map(_is_nested, get_args(annotation)))


_MAY_BE_NESTED = {"options", "model"} | {
    name
    for name, field in (Options.model_fields | FindOptions.model_fields).items()
    if _is_nested(field.annotation)
}
"""Every field that takes a list or an object. Under any other name, that is a table's data."""


@dataclass(frozen=True)
class DataRequest:
    caller: Caller
    fields: dict[str, Any]
    upload: Upload
    """The request's body, or the copy of a source's data that has taken its place."""
    dataset_id: str | None = None
    body: Literal["file", "fields", "large JSON"] = "file"
    """What `upload` holds. Large JSON is left unparsed, for a child process."""

    @cached_property
    def dataset(self) -> DatasetRow | None:
        return None if self.dataset_id is None else self.caller.find(DatasetRow, self.dataset_id)

    def take(self, model: type[B]) -> B:
        """Remove the fields that belong to `model`, and validate them."""
        return model.parse({n: self.fields.pop(n) for n in model.model_fields if n in self.fields})

    def with_defaults(self, model: type[BaseModel] | None = None) -> dict[str, Any]:
        """Fill the fields in from the stored dataset's options, or only from those of `model`."""
        stored = self.dataset.options if self.dataset else {}
        defaults = {k: v for k, v in stored.items() if not model or k in model.model_fields}
        return defaults | self.fields

    def file(self) -> AbstractContextManager[Path]:
        if self.dataset_id is None:
            return nullcontext(self.upload.path)
        return self.caller.file_of(DatasetRow, self.dataset_id)


def parse_request(
    caller: Caller,
    upload: Upload,
    accepts: Literal["source", "source or dataset", "inline data"] = "source or dataset",
    fallback: tuple[str, str | None] | None = None,
    lists: Collection[str] = (),
) -> DataRequest:
    """Parse a request that brings a file, or what `accepts` allows in its place.

    `fallback` is the source and path to fetch if the request names no data. `lists` are the
    route's own fields that take one.
    """
    service, takes_dataset = caller.service, accepts == "source or dataset"
    if accepts == "inline data":
        return _parse_inline(caller, upload)
    body = _fields_in_body(upload, service.limits, lists)
    fields = upload.fields | (body or {})
    for name in _MAY_HOLD_JSON:
        _check_nesting(fields.get(name), service.limits)
    fields = _unpack_options(fields, service.limits)
    dataset_id = fields.pop("dataset_id", None) if takes_dataset else None
    source, path = fields.pop("source", None), fields.pop("path", None)
    ways = {
        "a file": body is None and upload.size_bytes > 0,
        '"dataset_id"': dataset_id is not None,
        '"source"': source is not None or path is not None,
    }
    if len(used := [way for way, is_used in ways.items() if is_used]) > 1:
        raise InputError(f"Give {used[0]} or {used[1]}, not both.")
    if dataset_id is not None:
        check_role(caller.role, "read", 'Giving a "dataset_id"')
        if not isinstance(dataset_id, str) or not dataset_id.isascii():
            raise InputError('"dataset_id" must be the id that POST /v1/datasets returned.')
        return DataRequest(caller, fields, upload, dataset_id, "fields")
    if ways['"source"']:
        upload = fetch_source(caller, upload.path, source, path)
    elif fallback and not used:
        upload = fetch_source(caller, upload.path, *fallback)
    elif body is not None:
        named = '"dataset_id", or ' if takes_dataset else ""
        raise InputError(
            f'Give {named}"source" and "path", or send a file as the multipart field "file". '
            'A source that is a query takes no "path".'
        )
    upload.require_file()
    return DataRequest(caller, fields, upload)


def _parse_inline(caller: Caller, upload: Upload) -> DataRequest:
    """Take any JSON object as fields, since the data itself may be among them."""
    fields = _unpack_options(upload.fields, caller.service.limits)
    with upload.path.open("rb") as file:
        start = file.read(_MAX_INLINE_BYTES + 1)
    if upload.media_type == MULTIPART or not start[:64].lstrip().startswith(b"{"):
        if start and not fields and upload.media_type != MULTIPART:
            raise InputError(f"The body is not a JSON object. {EXAMPLE}")
        return DataRequest(caller, fields, upload, body="file" if start else "fields")
    if len(start) > _MAX_INLINE_BYTES:
        return DataRequest(caller, fields, upload, body="large JSON")
    if (body := json_object(start, caller.service.limits)) is None:
        raise InputError(f"The body is not valid JSON. {EXAMPLE}")
    return DataRequest(caller, fields | body, upload, body="fields")


def _fields_in_body(
    upload: Upload, limits: SizeLimits, lists: Collection[str]
) -> dict[str, Any] | None:
    """Read the body as fields, unless it is a file. By default curl labels both as a form."""
    if upload.size_bytes > _MAX_FIELDS_BYTES or upload.media_type == MULTIPART:
        return None
    content = upload.path.read_bytes()
    if (body := json_object(content, limits)) is not None:
        # A table in JSON may also have a "source" or a "kind", but it has rows or columns too.
        nested = {name for name, value in body.items() if isinstance(value, list | dict)}
        return body if "dataset_id" in body or nested <= {*_MAY_BE_NESTED, *lists} else None
    form = collect_fields(parse_qsl(content.decode(errors="replace")))
    return form if form.keys() & {"dataset_id", "source"} and b"\n" not in content.strip() else None


def _unpack_options(fields: dict[str, Any], limits: SizeLimits) -> dict[str, Any]:
    """Flatten the object under "options" into the fields. A field given beside it wins."""
    rest = dict(fields)
    given = rest.pop("options", None)
    _check_nesting(given, limits)
    try:
        options = json.loads(given) if isinstance(given, str) else given or {}
    except ValueError:
        options = None
    if not isinstance(options, dict):
        raise InputError('"options" must be a JSON object, such as {"name": "value"}.')
    return options | rest


def _check_nesting(field: object, limits: SizeLimits) -> None:
    for value in field if isinstance(field, list) else [field]:
        if isinstance(value, str):
            limits.check_nesting(value.encode(errors="replace"))
