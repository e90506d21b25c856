"""Queues a request as a job, with a copy of all that it has brought."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request, Response
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from uoms.app.context.caller import Caller, CallerDep
from uoms.app.jobs.preference import IF_WORKERS, RESPOND_ASYNC, async_parameters
from uoms.app.jobs.schemas import PREFIX, Job
from uoms.app.requests.idempotency import KEY_REUSED, check_key_length
from uoms.app.requests.responses import RETRY_AFTER
from uoms.app.requests.uploads import Upload
from uoms.core import logs
from uoms.core.atomic import link_or_copy
from uoms.core.errors import InputError
from uoms.serving.answers import DATA, MODEL, QUESTION, Question, StoredQuestion
from uoms.storage import queries
from uoms.storage.jobs import heartbeats
from uoms.storage.tables import DatasetRow, JobRow, ModelRow, SelectionRow
from uoms.storage.values import new_id
from uoms.workers import jobs


class _RepeatedError(Exception):
    """The request has been made before. Raising this undoes whatever the repeat has stored."""

    def __init__(self, earlier: JobRow) -> None:
        self.earlier = Job.of(earlier)


@dataclass(frozen=True)
class JobRequest:
    caller: Caller
    path: str
    idempotency_key: str | None

    def submit(
        self,
        question: Question,
        upload: Upload,
        *,
        dataset_id: str | None = None,
        model_id: str | None = None,
        selection_id: str | None = None,
        row_scores: tuple[int, Sequence[str]] = (0, ()),
    ) -> Response:
        """Answer 202. `row_scores` are a revision, and its entries that must first be scored."""
        caller, service = self.caller, self.caller.service
        row = JobRow(id=new_id(), owner=caller.owner, key_id=caller.key_id, kind=question.kind)
        row.dataset_id, row.selection_id, row.answer_format = (
            dataset_id,
            selection_id,
            question.format,
        )
        row.idempotency_key, row.request_sha256 = (
            self.idempotency_key,
            self._digest(question, upload, row),
        )
        try:
            with caller.database.sessions() as session:
                self._admit(session, row)
            (folder := upload.path.with_name("request")).mkdir(exist_ok=True)
            if model_id is not None:
                with caller.file_of(ModelRow, model_id) as model:
                    link_or_copy(model, folder / MODEL)
            link_or_copy(upload.path, folder / DATA)
            stored = StoredQuestion(question, service.limits, service.settings.read_seconds)
            (folder / QUESTION).write_text(stored.to_json())
            with service.store.adding({JobRow.inputs(row.id): folder}) as transaction:
                # Again, now under the lock that a deletion takes too.
                self._admit(transaction.session, row)
                for table, identifier in (DatasetRow, dataset_id), (SelectionRow, selection_id):
                    if identifier is not None:
                        queries.find(transaction.session, caller.owner, table, identifier)
                jobs.plan(transaction, row, *row_scores)
        except _RepeatedError as repeated:
            return _accepted(repeated.earlier)
        service.runner.wake()
        return _accepted(Job.of(row))

    def _digest(self, question: Question, upload: Upload, row: JobRow) -> str:
        """Leave out the live version and the latest revision, which may change before a repeat."""
        asked = question.fields, question.rendering, question.pattern_model
        data = upload.sha256, row.dataset_id, row.selection_id
        text = json.dumps([self.path, row.key_id, *asked, *data], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _admit(self, session: Session, row: JobRow) -> None:
        if (earlier := self._earlier(session)) is None:
            return self._require_room(session)
        if earlier.request_sha256 != row.request_sha256:
            raise InputError(KEY_REUSED)
        raise _RepeatedError(earlier)

    def _earlier(self, session: Session) -> JobRow | None:
        key = self.idempotency_key
        return queries.job_with_key(session, self.caller.owner, key) if key else None

    def _require_room(self, session: Session) -> None:
        limit = self.caller.service.settings.max_queued
        if (waiting := queries.count_unfinished_jobs(session, self.caller.owner)) >= limit:
            raise HTTPException(
                429,
                f"You have {waiting:,} jobs queued or running, and the limit is {limit:,}. "
                "Wait for one to end, or cancel one.",
                {"Retry-After": "10"},
            )

    def is_taken(self, *, needs_workers: bool) -> bool:
        """Tell whether it will be a job. If the queue is full, refuse before the body is read."""
        with self.caller.database.read_transaction() as transaction:
            if self._earlier(transaction.session) is not None:
                return True
            if needs_workers and not heartbeats.any_serves(transaction, "cpu"):
                return False
            self._require_room(transaction.session)
        return True


def _accepted(job: Job) -> Response:
    logs.bind(job_id=job.id)
    headers = {"Location": f"{PREFIX}/{job.id}", "Preference-Applied": RESPOND_ASYNC}
    return Response(job.model_dump_json(), 202, headers | RETRY_AFTER, "application/json")


async def job_request(request: Request, caller: CallerDep) -> JobRequest | None:
    """Give None if the request is to wait for its answer."""
    if (parameters := async_parameters(request.headers.getlist("prefer"))) is None:
        return None
    check_key_length(key := request.headers.get("idempotency-key", ""))
    # A deployment's version is the one parameter that is no part of the question's fields.
    asked = JobRequest(
        caller, f"{request.url.path} {request.query_params.get('version')}", key or None
    )
    return (
        asked
        if await run_in_threadpool(asked.is_taken, needs_workers=IF_WORKERS in parameters)
        else None
    )


JobDep = Annotated[JobRequest | None, Depends(job_request)]
"""It must stand before the upload among a route's parameters."""
