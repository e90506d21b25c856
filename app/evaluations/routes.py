"""/v1/evaluations"""

from dataclasses import replace
from functools import partial
from typing import Any

from fastapi import APIRouter, Response

from app.bodies import JsonDep
from app.context import Caller, CallerDep
from app.evaluations.schemas import EventRequest, Progress, ScoringRequest, WhichSelection
from app.evaluations.scoring import ledger_of, take_a_turn
from app.openapi import file_body
from app.responses import json_response
from app.selections.revisions import find_revision
from app.uploads.receiving import MULTIPART, Upload, UploadDep
from app.uploads.understanding import with_options_unpacked
from selection.events import requests
from selection.events.requests import EXAMPLE, Asked
from selection.events.result import EventResult
from storage.tables import SelectionRow
from table_io.ceilings import Ceilings
from table_io.errors import InputError
from table_io.json_text import json_object

_SMALL_BYTES = 1 << 20

router = APIRouter(tags=["evaluations"])


@router.post(
    "/v1/evaluations/events",
    response_model=EventResult,
    openapi_extra=file_body(EventRequest, json=EventRequest),
)
async def evaluate_events(upload: UploadDep, caller: CallerDep) -> Response:
    """Which detectors scored high shortly before known failures, by Preceding Window ROC.

    Give `times` and `scores`, or a `selection_id`. A file holds the events, or the scores if
    `events` is a field. The first request for a selection has all its candidates score every row,
    which can take minutes; later ones reuse those scores.
    """
    run, ceilings = caller.service.errands.run, caller.service.ceilings
    asked, which = await caller.give_out(partial(_understand, caller, upload))
    if which is None:
        answer = await caller.give_out(partial(run, requests.judge_scores, asked, ceilings))
        return json_response(answer)

    def on_the_ledger(work: Any) -> Any:
        with ledger_of(caller, which) as ledger:
            return run(work, ledger, asked, ceilings)

    candidates = await caller.give_out(partial(on_the_ledger, requests.check_selection))
    while True:
        progress = await caller.give_out(partial(take_a_turn, caller, which, candidates))
        if progress.done == progress.total:
            break
    answer = await caller.give_out(partial(on_the_ledger, requests.judge_selection))
    return json_response(answer)


@router.post("/ui/evaluations/scoring", include_in_schema=False)
async def score_for_a_while(body: JsonDep, caller: CallerDep) -> Progress:
    """A page repeats this ahead of an evaluation, to show how far the scoring is."""
    asked = ScoringRequest.read(body)
    return await caller.give_out(partial(take_a_turn, caller, asked, asked.candidates))


def _understand(caller: Caller, upload: Upload) -> tuple[Asked, WhichSelection | None]:
    asked = _as_asked(upload, caller.service.ceilings)
    named = {name: asked.fields.get(name) for name in WhichSelection.model_fields}
    asked = replace(asked, fields={k: v for k, v in asked.fields.items() if k not in named})
    if all(each is None for each in named.values()):
        return asked, None
    which = WhichSelection.read({name: each for name, each in named.items() if each is not None})
    # Fixed now, since verdicts may arrive between the turns.
    row = caller.find(SelectionRow, which.selection_id)
    find_revision(caller, row, which.revision)
    return asked, which.model_copy(update={"revision": which.revision or row.revision})


def _as_asked(upload: Upload, ceilings: Ceilings) -> Asked:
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
