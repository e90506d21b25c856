"""What a request for an evaluation means: its fields, its file, and the selection that it names."""

from dataclasses import replace

from uoms.analyses.events.requests import EXAMPLE, Asked
from uoms.app.context import Caller
from uoms.app.evaluations.schemas import WhichSelection
from uoms.app.selections.revisions import find_revision
from uoms.app.uploads.receiving import MULTIPART, Upload
from uoms.app.uploads.understanding import with_options_unpacked
from uoms.core.errors import InputError
from uoms.storage.tables import SelectionRow
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object

_SMALL_BYTES = 1 << 20
"""A larger JSON body is parsed in a child process."""


def understand_evaluation(caller: Caller, upload: Upload) -> tuple[Asked, WhichSelection | None]:
    asked = _as_asked(upload, caller.service.ceilings)
    named = {name: asked.fields.get(name) for name in WhichSelection.model_fields}
    asked = replace(asked, fields={k: v for k, v in asked.fields.items() if k not in named})
    if all(each is None for each in named.values()):
        return asked, None
    which = WhichSelection.read({name: each for name, each in named.items() if each is not None})
    # Fixed now, since verdicts may arrive while the rows are being scored.
    row = caller.find(SelectionRow, which.selection_id)
    find_revision(caller, row, which.revision)
    return asked, which.model_copy(update={"revision": which.revision or row.revision})


def _as_asked(upload: Upload, ceilings: SizeLimits) -> Asked:
    fields = with_options_unpacked(upload.fields, ceilings)
    with upload.path.open("rb") as file:
        start = file.read(_SMALL_BYTES + 1)
    if upload.media_type == MULTIPART or not start[:64].lstrip().startswith(b"{"):
        if start and not fields and upload.media_type != MULTIPART:
            raise InputError(f"The body is not a JSON object. {EXAMPLE}")
        return Asked(fields, file=upload.path if start else None)
    if len(start) > _SMALL_BYTES:
        return Asked(fields, unread=upload.path)
    if (body := json_object(start, ceilings)) is None:
        raise InputError(f"The body is not valid JSON. {EXAMPLE}")
    return Asked(fields | body)
