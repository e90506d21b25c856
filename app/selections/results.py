"""/v1/selections/{id}/…: what a finished selection found."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from fastapi import APIRouter, Header, HTTPException, Query, Response

from app.context import Caller, CallerDep
from app.downloads import MODEL_MEDIA_TYPE, ModelFormat, download
from app.openapi import file_response
from app.paging import Limit, Page
from app.selections.routes import RETRY_AFTER
from app.selections.schemas import RowScores
from selection import served
from selection.anomalies import Anomaly, Span, anomaly_inputs, list_anomalies
from selection.options import Aggregation
from selection.ranking import Ranking
from selection.served import ScoreFormat
from selection.workspace import Workspace
from storage.files.contract import Needs
from storage.tables import UNFINISHED, SelectionRow

_CSV, _PARQUET, _JSON = "text/csv", "application/vnd.apache.parquet", "application/json"
_ACCEPTED: dict[str, ScoreFormat] = {_JSON: "json", _PARQUET: "parquet"}

router = APIRouter(prefix="/v1/selections/{selection_id}", tags=["results"])


@contextmanager
def _finished(caller: Caller, selection_id: str, needs: Needs) -> Iterator[Workspace]:
    with caller.reading(SelectionRow, selection_id) as row:
        if row.is_parent:
            raise HTTPException(409, "With group_by, the results are those of its children.")
        if row.status in UNFINISHED:
            raise HTTPException(409, f"The selection is still {row.status}.", RETRY_AFTER)
        if row.status == "cancelled":
            raise HTTPException(409, "The selection was cancelled, so it has no result.")
        if row.status == "failed":
            raise HTTPException(409, f"The selection failed, so it has no result. {row.error}")
        with caller.service.store.files.workspace(SelectionRow.place(row.id), needs) as workspace:
            yield workspace


@router.get("/ranking")
def read_ranking(
    selection_id: str, caller: CallerDep, aggregation: Literal["auto", Aggregation] = "auto"
) -> Ranking:
    """The candidates, best first: in the selection's own order, or by another `aggregation`."""
    with _finished(caller, selection_id, lambda w: [w.ranking.path]) as workspace:
        ranking = workspace.ranking.read()
    return ranking if aggregation == "auto" else ranking.led_by(aggregation)


@router.get(
    "/scores", response_class=Response, responses=file_response(_CSV, _PARQUET, json=RowScores)
)
async def read_scores(
    selection_id: str,
    caller: CallerDep,
    format: ScoreFormat | None = None,
    accept: Annotated[str, Header()] = "",
) -> Response:
    """The uploaded rows' scores. CSV, unless `format` or the `Accept` header asks for another."""
    # Many HTTP libraries list JSON first and then anything; that is not a request for JSON.
    wanted = format or _ACCEPTED.get(accept.strip(), "csv")

    def work() -> bytes:
        with _finished(caller, selection_id, lambda w: [w.scores.path]) as workspace:
            return caller.service.errands.run(served.format_scores, workspace, wanted)

    content = await caller.give_out(work)
    if wanted == "json":
        return Response(content, media_type=_JSON)
    return download(content, _CSV if wanted == "csv" else _PARQUET, f"scores.{wanted}")


@router.get("/anomalies")
async def read_anomalies(
    selection_id: str,
    caller: CallerDep,
    cursor: Annotated[str, Query(pattern="^[0-9]{1,12}$")] = "0",
    limit: Limit = 100,
) -> Page[Span | Anomaly]:
    """The flagged rows, or a series' spans, worst first, with the columns that drove each."""
    start, end = int(cursor), int(cursor) + limit

    def work() -> Page[Span | Anomaly]:
        with _finished(caller, selection_id, anomaly_inputs) as workspace:
            items, total = caller.service.errands.run(list_anomalies, workspace, start, limit)
        return Page(items=items, next_cursor=str(end) if end < total else None)

    return await caller.give_out(work)


@router.get("/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE))
async def download_artifact(
    selection_id: str,
    caller: CallerDep,
    candidate: str | None = None,
    format: ModelFormat = "uoms",
) -> Response:
    """The recommended model, or any ranked `candidate`, as a model file."""

    def work() -> bytes:
        with _finished(caller, selection_id, lambda w: [w.root if candidate else w.model]) as found:
            if candidate:
                return caller.service.errands.run(served.pack_candidate, found, candidate)
            return found.model.read_bytes()

    return download(await caller.give_out(work), MODEL_MEDIA_TYPE, f"model.{format}")
