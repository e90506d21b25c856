"""/v1/selections/{id}/…: what a finished selection found."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from uoms.app.context import CallerDep
from uoms.app.openapi import file_response
from uoms.app.paging import Limit, Page
from uoms.app.responses import (
    MODEL_MEDIA_TYPE,
    ModelFormat,
    download,
    json_response,
    model_download,
    page_response,
)
from uoms.app.selections.revisions import Revision, everything, finished, ranking_file
from uoms.app.selections.schemas import RowScores
from uoms.selection.options.schema import Order
from uoms.selection.results.anomalies import Anomaly, Span, anomaly_inputs, list_anomalies
from uoms.selection.workspace.ranking import Ranking
from uoms.serving import calls
from uoms.serving.calls import ScoreFormat

_CSV, _PARQUET, _JSON = "text/csv", "application/vnd.apache.parquet", "application/json"
_ACCEPTED: dict[str, ScoreFormat] = {_JSON: "json", _PARQUET: "parquet"}

router = APIRouter(prefix="/v1/selections/{selection_id}", tags=["results"])


@router.get("/ranking")
def read_ranking(
    selection_id: str,
    caller: CallerDep,
    aggregation: Order | None = None,
    revision: Revision = None,
) -> Ranking:
    """The candidates, best first: in the selection's own order, or by another `aggregation`."""
    with finished(caller, selection_id, revision, ranking_file) as (_, outcome):
        ranking = outcome.ranking.read()
    return ranking.led_by(aggregation or ranking.aggregation)


@router.get(
    "/scores", response_class=Response, responses=file_response(_CSV, _PARQUET, json=RowScores)
)
async def read_scores(
    selection_id: str,
    caller: CallerDep,
    format: ScoreFormat | None = None,
    accept: Annotated[str, Header()] = "",
    revision: Revision = None,
) -> Response:
    """The uploaded rows' scores. CSV, unless `format` or the `Accept` header asks for another."""
    # Many HTTP libraries list JSON first and then anything; that is not a request for JSON.
    wanted = format or _ACCEPTED.get(accept.strip(), "csv")

    def work() -> bytes:
        with finished(caller, selection_id, revision, lambda _, own: [own.scores.path]) as found:
            return caller.service.errands.run(calls.format_scores, found[1], wanted)

    content = await caller.give_out(work)
    if wanted == "json":
        return json_response(content)
    return download(content, _CSV if wanted == "csv" else _PARQUET, f"scores.{wanted}")


@router.get("/anomalies")
async def read_anomalies(
    selection_id: str,
    caller: CallerDep,
    cursor: Annotated[str, Query(pattern="^[0-9]{1,12}$")] = "0",
    limit: Limit = 100,
    revision: Revision = None,
) -> Page[Span | Anomaly]:
    """The flagged rows, or a series' spans, worst first, with the columns that drove each."""
    start, end = int(cursor), int(cursor) + limit

    def work() -> Page[Span | Anomaly]:
        with finished(caller, selection_id, revision, anomaly_inputs) as found:
            items, total = caller.service.errands.run(list_anomalies, *found, start, limit)
        return Page(items=items, next_cursor=str(end) if end < total else None)

    return await caller.give_out(work)


@router.get("/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE))
async def download_artifact(
    selection_id: str,
    caller: CallerDep,
    candidate: str | None = None,
    format: ModelFormat = "uoms",
    revision: Revision = None,
) -> Response:
    """The recommended model, or any ranked `candidate`, as a model file."""

    def pack() -> bytes:
        if candidate:
            with finished(caller, selection_id, revision, everything) as found:
                return caller.service.errands.run(calls.pack_candidate, *found, candidate)
        with finished(caller, selection_id, revision, lambda _, own: [own.model]) as (_, outcome):
            return outcome.model.read_bytes()

    return await caller.give_out(lambda: model_download(caller, pack(), format))


@router.get("/report", response_class=Response, responses=file_response("text/html"))
async def read_report(selection_id: str, caller: CallerDep, revision: Revision = None) -> Response:
    """The result as one HTML page that needs nothing else. It holds some of the rows."""

    def work() -> tuple[bytes, str]:
        with finished(caller, selection_id, revision, everything) as found:
            return caller.service.errands.run(calls.make_report, *found)

    page, policy = await caller.give_out(work)
    return page_response(page, policy)
