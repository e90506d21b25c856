"""/v1/selections/{id}/review and …/feedback: the questions, and what is made of the answers."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep
from uoms.app.requests.openapi import json_body
from uoms.app.requests.responses import RETRY_AFTER
from uoms.app.requests.uploads import Upload, UploadDep
from uoms.app.selections.revisions import Result, Revision, all_files
from uoms.app.selections.schemas import Selection
from uoms.core.atomic import link_or_copy
from uoms.core.errors import InputError, TooLargeError
from uoms.selection.results.anomalies import Anomaly, Span
from uoms.selection.review.first_page import stored_questions
from uoms.selection.workspace.folder import REVISIONS
from uoms.selection.workspace.verdicts import (
    MAX_QUESTIONS,
    Feedback,
    Verdict,
    parse_verdicts,
)
from uoms.serving import calls
from uoms.storage import keys, queries, results
from uoms.storage.keys import Author
from uoms.storage.tables import ModelRow, SelectionRow
from uoms.storage.values import new_id
from uoms.table_io.formats.json_text import json_object

_MAX_BODY_BYTES = 1 << 23
_TRIES = 8

router = APIRouter(prefix="/v1/selections/{selection_id}", tags=["review"])


class Questions(BaseModel):
    rows: list[Span | Anomaly]


class RecordedVerdict(Verdict):
    judged_by: Author | None = Field(default=None, description="The key that gave it, if any.")


class RecordedVerdicts(BaseModel):
    verdicts: list[RecordedVerdict]


class _RevisionConflictError(Exception):
    """Another request made the next revision first."""


@router.get("/review")
@requires("read")
async def read_questions(
    selection_id: str,
    caller: CallerDep,
    n: Annotated[int, Query(ge=1, le=MAX_QUESTIONS)] = 5,
    revision: Revision = None,
) -> Questions:
    """List the rows, or a series' spans, most worth a verdict. Only a verdict changes them."""
    result = Result(caller, selection_id, revision)
    stored = await result.look_up(stored_questions, n)
    return Questions(rows=stored or await result.query(all_files, calls.choose_questions, n))


@router.get("/feedback", response_model_exclude_unset=True)
@requires("read")
def read_verdicts(
    selection_id: str, caller: CallerDep, revision: Revision = None
) -> RecordedVerdicts:
    """List all the verdicts that led to a revision, oldest first."""
    result = Result(caller, selection_id, revision)
    with result.open(lambda _, own: [own.verdicts.path]) as (_, own):
        verdicts = [RecordedVerdict(**each.as_given()) for each in own.read_verdicts()]
    with caller.database.sessions() as session:
        author_of = keys.verdict_authors(session, selection_id)
    for number, verdict in enumerate(verdicts):
        if author := author_of(number):
            verdicts[number] = verdict.model_copy(update={"judged_by": author})
    return RecordedVerdicts(verdicts=verdicts)


@router.post("/feedback", openapi_extra=json_body(Feedback))
@requires("review")
async def give_verdicts(selection_id: str, upload: UploadDep, caller: CallerDep) -> Selection:
    """Learn from verdicts. The answer has the new `revision` and `model_id`.

    A later verdict on a row corrects an earlier one. Earlier revisions and their models stay.
    """
    return await caller.run_query(_take_verdicts, caller, selection_id, upload)


def _take_verdicts(caller: Caller, selection_id: str, upload: Upload) -> Selection:
    caller.find(SelectionRow, selection_id)
    if upload.size_bytes > _MAX_BODY_BYTES:
        raise TooLargeError("The verdicts are larger than 8 MiB. Send them in parts.")
    body = json_object(upload.path.read_bytes(), caller.service.limits)
    if body is None or body.keys() != {"verdicts"} or upload.fields:
        raise InputError(
            'Send JSON such as {"verdicts": [{"row": 17, "is_anomaly": true}]}, and nothing else.'
        )
    verdicts = parse_verdicts(body["verdicts"])
    for _ in range(_TRIES):
        with suppress(_RevisionConflictError):
            return _revise(caller, selection_id, verdicts)
    raise HTTPException(409, "Other verdicts keep arriving first. Send these again.", RETRY_AFTER)


def _revise(caller: Caller, selection_id: str, verdicts: list[Verdict]) -> Selection:
    """Make the next revision. Its files, model and row appear in one commit, or not at all."""
    store, name = caller.service.store, new_id()
    with store.scratch.folder() as folder:
        with Result(caller, selection_id).open(all_files) as (workspace, latest):
            run = caller.service.subprocesses.run
            outcome = run(calls.apply_verdicts, workspace, latest, verdicts, folder / "revision")
            candidates, earlier = workspace.request.read().candidates, len(latest.read_verdicts())
        ranking = outcome.ranking.read()
        model = results.model_row(caller.owner, outcome.model.read_bytes())
        link_or_copy(outcome.model, folder / "model")
        files = {
            f"{SelectionRow.place(selection_id)}/{REVISIONS}/{name}": outcome.root,
            ModelRow.place(model.id): folder / "model",
        }
        with caller.reading(SelectionRow, selection_id), store.adding(files) as transaction:
            row = queries.find(transaction.session, caller.owner, SelectionRow, selection_id)
            if row.revision != ranking.revision - 1:
                raise _RevisionConflictError
            results.record(
                transaction.session,
                row.id,
                model,
                ranking,
                candidates,
                name,
                caller.key_id,
                earlier,
            )
            row.revision, row.model_id = ranking.revision, model.id
            return Selection.of(row)
