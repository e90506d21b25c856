"""Scoring by a deployment's name, and what it has served."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from uoms.app.context import Caller, CallerDep
from uoms.app.deployments.drift import Drift, measure_drift
from uoms.app.deployments.schemas import ScoredByVersion, ServedScore
from uoms.app.models.schemas import ScoreRequest
from uoms.app.models.scoring import our_dialect, score
from uoms.app.openapi import file_body
from uoms.app.paging import Limit, NumberCursor, Page, page_of
from uoms.app.responses import json_response
from uoms.serving.answers import Answer, BodyFormat
from uoms.storage.deployments import served, versions
from uoms.storage.queries import NotFoundError
from uoms.table_io.base.options import ReadOptions

router = APIRouter(prefix="/v1/deployments/{name}", tags=["deployments"])


class Serving(NamedTuple):
    deployment_id: str
    keep_scores: bool
    version: int
    model_id: str


async def find_serving(caller: Caller, name: str, version: str | None) -> Serving:
    if version is not None and not (version.isascii() and version.isdigit() and len(version) < 10):
        raise NotFoundError("version", version)
    number = None if version is None else int(version)
    first = partial(caller.service.lookups.first, versions.SERVING, owner=caller.owner, name=name)
    if versions.is_name(name) and (found := await first(version=number)) and found[-1]:
        return Serving(*found)

    def say_why() -> Serving:
        with caller.deployment(name) as (session, row):
            own = versions.find_version(session, row, row.version if number is None else number)
        return Serving(row.id, row.keep_scores, own.version, str(own.model_id))

    return await run_in_threadpool(say_why)


async def serve(
    request: Request,
    name: str,
    version: str | None,
    speaks: Callable[[Serving, dict[str, Any]], BodyFormat],
) -> Answer:
    """Scores are stored before they are sent, so none that a caller has seen is missing."""
    caller = Caller.of(request)
    serving = await find_serving(caller, name, version)
    answer = await score(request, caller, serving.model_id, partial(speaks, serving))
    if serving.keep_scores:
        keep = partial(
            served.keep, caller.service.store.database, serving.deployment_id, serving.version
        )
        await run_in_threadpool(lambda: keep(answer.lines.with_a_score()))
    return answer


def _speaks(serving: Serving, fields: dict[str, Any]) -> BodyFormat:
    reading = {name: value for name, value in fields.items() if name != "version"}
    return our_dialect(reading, version=serving.version, model_id=serving.model_id)


@router.post(
    "/score",
    response_model=ScoredByVersion,
    openapi_extra=file_body(ReadOptions, json=ScoreRequest),
)
async def score_with_deployment(
    name: str, request: Request, version: str | None = None
) -> Response:
    """Score a file or JSON rows with the live version, or with another `version`."""
    answer = await serve(request, name, version or None, _speaks)
    return json_response(answer.content)


@router.get("/scores")
def list_served_scores(
    name: str, caller: CallerDep, cursor: NumberCursor = None, limit: Limit = 100
) -> Page[ServedScore]:
    """With `keep_scores`: what has been served, newest first."""
    with caller.deployment(name) as (session, row):
        rows = served.newest(session, row.id, int(cursor) if cursor else None, limit + 1)
    return page_of(rows, limit, ServedScore.model_validate, lambda last: last.id)


@router.get("/drift")
async def read_drift(
    name: str, caller: CallerDep, days: Annotated[float, Query(gt=0, le=3650)] = 30
) -> Drift:
    """With `keep_scores`: the share flagged over time, beside the share that was expected."""

    def work() -> Drift:
        with caller.deployment(name) as (session, row):
            return measure_drift(session, row, days)

    return await caller.give_out(work)
