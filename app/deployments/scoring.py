"""Scoring by a deployment's name, and what it has served."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

from anyio import from_thread
from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep, caller_of
from uoms.app.deployments.drift import Drift, measure_drift
from uoms.app.deployments.schemas import ScoredByVersion, ServedScore
from uoms.app.jobs.preference import or_job
from uoms.app.jobs.submission import job_request
from uoms.app.models.schemas import ScoreOptions, ScoreRequest
from uoms.app.models.scoring import (
    Scorer,
    Scores,
    columns_of,
    score,
    score_as_job,
    scores_response,
)
from uoms.app.requests.openapi import file_body
from uoms.app.requests.paging import Limit, NumberCursor, Page, page_of
from uoms.serving.answers import Question
from uoms.serving.body_formats import BodyFormat
from uoms.storage.deployments import served, versions
from uoms.storage.queries import NotFoundError
from uoms.table_io.base.options import ReadOptions

router = APIRouter(prefix="/v1/deployments/{name}", tags=["deployments"])


class ServedVersion(NamedTuple):
    deployment_id: str
    keep_scores: bool
    version: int
    model_id: str


async def find_served_version(caller: Caller, name: str, version: str | None) -> ServedVersion:
    if version is not None and not (version.isascii() and version.isdigit() and len(version) < 10):
        raise NotFoundError("version", version)
    number = None if version is None else int(version)
    first = partial(caller.service.lookups.first, versions.SERVING, owner=caller.owner, name=name)
    if versions.is_name(name) and (found := await first(version=number)) and found[-1]:
        return ServedVersion(*found)

    def find_or_explain() -> ServedVersion:
        with caller.deployment(name) as (session, row):
            own = versions.find_version(session, row, row.version if number is None else number)
        return ServedVersion(row.id, row.keep_scores, own.version, str(own.model_id))

    return await run_in_threadpool(find_or_explain)


async def score_by_name(
    request: Request,
    name: str,
    version: str | None,
    make_format: Callable[[ServedVersion, dict[str, Any]], BodyFormat],
) -> Scores:
    """Score with a deployment. Scores are stored before they are sent, so none seen is missing."""
    caller = await caller_of(request)
    target = await find_served_version(caller, name, version)

    async def find_again() -> Scorer:
        nonlocal target
        target = await find_served_version(caller, name, version)
        return Scorer(target.model_id, partial(make_format, target))

    scorer = Scorer(target.model_id, partial(make_format, target))
    response = await score(request, caller, scorer, find_again)
    if target.keep_scores:
        keep = partial(served.keep, caller.database, target.deployment_id, target.version)
        await caller.run_scoring(
            lambda: [keep(each.scored_rows()) for each in columns_of(response)]
        )
    return response


async def answer_by_name(
    request: Request, name: str, version: str | None, rendering: Literal["json", "page"]
) -> Response:
    """Score with a deployment in one of the service's own formats, at once or as a job."""

    def ask(target: ServedVersion, fields: dict[str, Any]) -> Question:
        return Question(
            "scoring",
            {field: value for field, value in fields.items() if field != "version"},
            rendering,
            added_fields={"version": target.version, "model_id": target.model_id},
            keep_for=(target.deployment_id, target.version) if target.keep_scores else None,
        )

    caller = await caller_of(request)
    if (job := await job_request(request, caller)) is None:
        scored = await score_by_name(request, name, version, lambda *of: ask(*of).for_scoring())
        return scores_response(scored)
    await find_served_version(caller, name, version)

    def ask_the_latest(fields: dict[str, Any]) -> tuple[str, Question]:
        target = from_thread.run(find_served_version, caller, name, version)
        return target.model_id, ask(target, fields)

    return await score_as_job(request, job, ask_the_latest)


@router.post(
    "/score",
    response_model=ScoredByVersion,
    openapi_extra=or_job(file_body(ScoreOptions, ReadOptions, json=ScoreRequest)),
)
@requires("score")
async def score_with_deployment(
    name: str, request: Request, version: str | None = None
) -> Response:
    """Score a file or JSON rows with the live version, or with another `version`."""
    return await answer_by_name(request, name, version or None, "json")


@router.get("/scores")
@requires("read")
def list_served_scores(
    name: str, caller: CallerDep, cursor: NumberCursor = None, limit: Limit = 100
) -> Page[ServedScore]:
    """List the scores that have been served, newest first. This needs `keep_scores`."""
    with caller.deployment(name) as (session, row):
        rows = served.newest(session, row.id, int(cursor) if cursor else None, limit + 1)
    return page_of(rows, limit, ServedScore.model_validate, lambda last: last.id)


@router.get("/drift")
@requires("read")
async def read_drift(
    name: str, caller: CallerDep, days: Annotated[float, Query(gt=0, le=3650)] = 30
) -> Drift:
    """Compare the share flagged over time with the share expected. This needs `keep_scores`."""

    def work() -> Drift:
        with caller.deployment(name) as (session, row):
            return measure_drift(session, row, days)

    return await caller.run_query(work)
