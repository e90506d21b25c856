"""/ui: what the pages need beyond /v1. These routes are theirs alone, and change with them."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Response

from uoms.app.bodies import JsonDep
from uoms.app.context import CallerDep
from uoms.app.responses import download, json_response
from uoms.app.selections.revisions import Revision, everything, finished
from uoms.report.overview import build_overview
from uoms.selection.options.schema import parse_options
from uoms.selection.results.lines import draw_lines
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.serving import calls, members
from uoms.storage.tables import DatasetRow

_Place = Annotated[float, Query(allow_inf_nan=False)]
_FIRST_ANOMALIES = 20

router = APIRouter(prefix="/ui", include_in_schema=False)


@router.post("/datasets/{dataset_id}/preview")
async def preview_dataset(dataset_id: str, body: JsonDep, caller: CallerDep) -> Response:
    """With a selection's options, in place of the dataset's own."""
    service = caller.service

    def work() -> bytes:
        with caller.file_of(DatasetRow, dataset_id) as file:
            options = parse_options(body)
            return service.errands.run(calls.preview_file, file, options, service.ceilings)

    return json_response(await caller.take_in(work))


@router.get("/selections/{selection_id}/overview")
async def read_overview(
    selection_id: str, caller: CallerDep, revision: Revision = None
) -> Response:
    def work() -> str:
        with finished(caller, selection_id, revision, everything) as found:
            overview = caller.service.errands.run(build_overview, *found, _FIRST_ANOMALIES)
        return overview.model_dump_json()

    return json_response(await caller.give_out(work))


@router.get("/selections/{selection_id}/lines")
async def read_lines(
    selection_id: str,
    caller: CallerDep,
    sensor: Annotated[list[str], Query(max_length=24)] = [],  # noqa: B006
    start: _Place = -1e300,
    end: _Place = 1e300,
    revision: Revision = None,
) -> Response:
    def work() -> str:
        with finished(caller, selection_id, revision, _line_inputs) as found:
            lines = caller.service.errands.run(draw_lines, *found, sensor, (start, end))
        return lines.model_dump_json()

    return json_response(await caller.give_out(work))


@router.get("/selections/{selection_id}/member-scores")
async def read_member_scores(
    selection_id: str, caller: CallerDep, revision: Revision = None
) -> Response:
    """The uploaded rows' scores, with those of each member of the model's ensembles."""
    service = caller.service

    def work() -> bytes:
        with finished(caller, selection_id, revision, members.uploaded_inputs) as found:
            return service.errands.run(members.score_uploaded, *found, service.ceilings)

    return download(await caller.give_out(work), "text/csv", "member-scores.csv")


def _line_inputs(workspace: Workspace, outcome: Outcome) -> list[Path]:
    return [workspace.request.path, workspace.table.path, outcome.scores.path]
