"""/v1/selections/{id}/…: what a finished selection found."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.models.routes import MODEL_MEDIA_TYPE, ModelFormat, model_download
from uoms.app.requests.openapi import file_response
from uoms.app.requests.paging import Limit, Page
from uoms.app.requests.responses import download, file_content, page_response
from uoms.app.selections.revisions import Result, Revision, all_files
from uoms.app.selections.schemas import RowScores
from uoms.selection.options.schema import Order
from uoms.selection.results.all_scores import score_inputs
from uoms.selection.results.anomalies import (
    Anomaly,
    Span,
    anomaly_inputs,
    list_anomalies,
)
from uoms.selection.review.first_page import stored_anomalies
from uoms.selection.workspace.ranking import Ranking
from uoms.serving import calls
from uoms.serving.calls import ScoreFormat

_CSV, _PARQUET, _JSON = "text/csv", "application/vnd.apache.parquet", "application/json"
_ACCEPTED: dict[str, ScoreFormat] = {_JSON: "json", _PARQUET: "parquet"}

router = APIRouter(prefix="/v1/selections/{selection_id}", tags=["results"])


@router.get("/ranking")
@requires("read")
def read_ranking(
    selection_id: str,
    caller: CallerDep,
    aggregation: Order | None = None,
    revision: Revision = None,
) -> Ranking:
    """List the candidates, best first: in the selection's order, or by another `aggregation`."""
    with Result(caller, selection_id, revision).open(lambda _, own: [own.ranking.path]) as (_, own):
        ranking = own.ranking.read()
    return ranking.led_by(aggregation or ranking.aggregation)


@router.get(
    "/scores", response_class=Response, responses=file_response(_CSV, _PARQUET, json=RowScores)
)
@requires("read")
async def read_scores(
    selection_id: str,
    caller: CallerDep,
    format: ScoreFormat | None = None,
    accept: Annotated[str, Header()] = "",
    revision: Revision = None,
) -> Response:
    """Download the uploaded rows' scores: as CSV, unless `format` or `Accept` asks for another."""
    # Many HTTP libraries list JSON first and then anything; that is not a request for JSON.
    wanted = format or _ACCEPTED.get(accept.strip(), "csv")
    result = Result(caller, selection_id, revision)
    content = await result.written(score_inputs, calls.write_scores, wanted)
    if wanted == "json":
        return file_content(content, _JSON)
    return download(content, _CSV if wanted == "csv" else _PARQUET, f"scores.{wanted}")


@router.get("/anomalies")
@requires("read")
async def read_anomalies(
    selection_id: str,
    caller: CallerDep,
    cursor: Annotated[str, Query(pattern="^[0-9]{1,12}$")] = "0",
    limit: Limit = 100,
    top: Annotated[
        int | None, Query(ge=1, description="The oddest N rows, flagged or not.")
    ] = None,
    revision: Revision = None,
) -> Page[Span | Anomaly]:
    """List the flagged rows, or a series' spans, worst first, with their IDs and reasons."""
    result, start = Result(caller, selection_id, revision), int(cursor)
    stored = None if top else await result.look_up(stored_anomalies, start, limit)
    items, total = stored or await result.query(anomaly_inputs, list_anomalies, start, limit, top)
    return Page(items=items, next_cursor=str(start + limit) if start + limit < total else None)


@router.get("/anomalies.csv", response_class=Response, responses=file_response(_CSV))
@requires("read")
async def download_anomalies(
    selection_id: str, caller: CallerDep, revision: Revision = None
) -> Response:
    """Download all the flagged rows, or a series' spans, with their IDs and reasons."""
    content = await Result(caller, selection_id, revision).written(
        anomaly_inputs, calls.write_anomalies
    )
    return download(content, _CSV, "anomalies.csv")


@router.get("/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE))
@requires("read")
async def download_artifact(
    selection_id: str,
    caller: CallerDep,
    candidate: str | None = None,
    format: ModelFormat = "uoms",
    revision: Revision = None,
) -> Response:
    """Download the recommended model, or any ranked `candidate`, as a model file."""
    result = Result(caller, selection_id, revision)

    def pack() -> bytes:
        with result.open(all_files if candidate else lambda _, own: [own.model]) as found:
            if candidate:
                return caller.service.subprocesses.run(calls.pack_candidate, *found, candidate)
            return found[1].model.read_bytes()

    return await caller.run_query(lambda: model_download(caller, pack(), format))


@router.get("/report", response_class=Response, responses=file_response("text/html"))
@requires("read")
async def read_report(selection_id: str, caller: CallerDep, revision: Revision = None) -> Response:
    """Show the result as one HTML page that needs nothing else. It holds some of the rows."""
    page, policy = await Result(caller, selection_id, revision).query(all_files, calls.make_report)
    return page_response(page, policy)
