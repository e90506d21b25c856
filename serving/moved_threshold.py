"""Answers a request to move a model's threshold, in a child process."""

from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from uoms.detectors.model.model_file import pack, unpack
from uoms.selection.options.threshold import ThresholdOptions, parse_threshold_options
from uoms.selection.thresholds.moving import move_threshold
from uoms.serving.body_formats import checked_rows
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object
from uoms.table_io.read import read_table

_LONGEST_FORM = 200


def move_file_threshold(
    model_file: Path, body_file: Path, fields: dict[str, Any], limits: SizeLimits
) -> tuple[bytes, list[str]]:
    """Give the new model's file and warnings. The body has fields, a file of rows, or nothing."""
    model, body = unpack(model_file.read_bytes()), body_file.read_bytes()
    source: object = body or None
    if (in_body := _fields_in(body, limits)) is not None:
        rows = in_body.pop("rows", None)
        source, fields = (
            None if rows is None else checked_rows(rows, model, limits),
            fields | in_body,
        )
    options, reading = parse_threshold_options(fields)
    table = None if source is None else read_table(source, reading, model.expected, limits)
    moved, warnings = move_threshold(model, options, table, limits)
    return pack(moved), warnings


def _fields_in(body: bytes, limits: SizeLimits) -> dict[str, Any] | None:
    """A table in JSON has lists or objects under other names than "rows"."""
    if (found := json_object(body, limits)) is not None:
        nested = {name for name, value in found.items() if isinstance(value, list | dict)}
        return found if nested <= {"rows"} else None
    form = dict(parse_qsl(body.decode(errors="replace"))) if len(body) <= _LONGEST_FORM else {}
    return form if form.keys() & ThresholdOptions.model_fields.keys() else None
