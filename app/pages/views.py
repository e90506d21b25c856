"""/ui: what the pages need beyond /v1. These routes are theirs alone, and change with them."""

import json
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from uoms.analyses.events.requests import is_in_utc
from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.deployments.scoring import answer_by_name
from uoms.app.pages.verdicts import list_numbered
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.responses import download, json_response
from uoms.app.selections.revisions import Result, Revision, all_files
from uoms.report.overview import build_overview
from uoms.selection.options.schema import parse_options
from uoms.selection.results.lines import draw_lines
from uoms.selection.review.answered import ask_again
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.serving import calls, members
from uoms.storage import keys
from uoms.storage.tables import DatasetRow

_AxisPosition = Annotated[float, Query(allow_inf_nan=False)]
_Row = Annotated[int, Query(ge=0, lt=2**53)]
_FIRST_ANOMALIES = 20

router = APIRouter(prefix="/ui", include_in_schema=False)


@router.post("/datasets/{dataset_id}/preview")
@requires("read")
async def preview_dataset(dataset_id: str, body: JsonDep, caller: CallerDep) -> Response:
    """Show how the file is read with a selection's options, in place of the dataset's own."""
    service = caller.service

    def work() -> bytes:
        with caller.file_of(DatasetRow, dataset_id) as file:
            options = parse_options(body)
            return service.subprocesses.run(calls.preview_file, file, options, service.limits)

    return json_response(await caller.run_upload(work))


@router.get("/selections/{selection_id}/overview")
@requires("read")
async def read_overview(
    selection_id: str, caller: CallerDep, revision: Revision = None
) -> Response:
    result = Result(caller, selection_id, revision)
    overview = await result.query(all_files, build_overview, _FIRST_ANOMALIES)
    return json_response(overview.model_dump_json())


@router.get("/selections/{selection_id}/verdicts")
@requires("read")
async def read_verdicts_in_force(
    selection_id: str, caller: CallerDep, limit: Annotated[int, Query(ge=1)]
) -> Response:
    answered, numbers = await Result(caller, selection_id).query(all_files, list_numbered, limit)

    def add_authors() -> None:
        with caller.database.sessions() as session:
            author_of = keys.verdict_authors(session, selection_id)
        for item, number in zip(answered["items"], numbers, strict=True):
            item["judged_by"] = author.model_dump() if (author := author_of(number)) else None

    await run_in_threadpool(add_authors)
    return json_response(json.dumps(answered))


@router.get("/selections/{selection_id}/question")
@requires("read")
async def read_question(selection_id: str, caller: CallerDep, start: _Row, end: _Row) -> Response:
    question = await Result(caller, selection_id).query(all_files, ask_again, start, end)
    return json_response(question.model_dump_json() if question else "null")


@router.get("/selections/{selection_id}/lines")
@requires("read")
async def read_lines(
    selection_id: str,
    caller: CallerDep,
    sensor: Annotated[list[str], Query(max_length=24)] = [],  # noqa: B006
    start: _AxisPosition = -1e300,
    end: _AxisPosition = 1e300,
    revision: Revision = None,
) -> Response:
    result = Result(caller, selection_id, revision)
    lines = await result.query(_line_inputs, draw_lines, sensor, (start, end))
    return json_response(lines.model_dump_json())


@router.get("/selections/{selection_id}/member-scores")
@requires("read")
async def read_member_scores(
    selection_id: str, caller: CallerDep, revision: Revision = None
) -> Response:
    """Download the uploaded rows' scores, with those of each member of the model's ensembles."""
    result, limits = Result(caller, selection_id, revision), caller.service.limits
    content = await result.written(members.uploaded_inputs, members.score_uploaded, limits)
    return download(content, "text/csv", "member-scores.csv")


@router.get("/selections/{selection_id}/in-utc")
@requires("read")
async def read_clock(selection_id: str, caller: CallerDep) -> bool:
    """Tell whether the log is in UTC. If not, the page of known failures asks for its zone."""
    result = Result(caller, selection_id)
    return await result.query(lambda workspace, _: [workspace.request.path], is_in_utc)


@router.post("/deployments/{name}/score")
@requires("score")
async def score_for_page(name: str, request: Request) -> Response:
    return await answer_by_name(request, name, None, "page")


def _line_inputs(workspace: Workspace, outcome: RevisionFiles) -> list[Path]:
    return [
        each.path
        for each in (workspace.request, workspace.table, workspace.preprocessing, outcome.scores)
    ]
