"""/v1/selections/{id}/…: what a finished selection found."""

from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Response
from fastapi.responses import JSONResponse

from app.context import ServiceDep
from app.downloads import MODEL_MEDIA_TYPE, ModelFormat, download
from app.openapi import file_response
from app.paging import Limit, Page
from app.selections.routes import RETRY_AFTER
from app.selections.schemas import RowScores
from detectors.model_file import pack
from selection import score_formats
from selection.anomalies import Anomaly, list_anomalies
from selection.export import export_candidate
from selection.options import Aggregation
from selection.ranking import Ranking
from selection.workspace import Workspace
from storage.tables import UNFINISHED, SelectionRow

_CSV, _PARQUET, _JSON = "text/csv", "application/vnd.apache.parquet", "application/json"

router = APIRouter(prefix="/v1/selections/{selection_id}", tags=["results"])


def _finished(selection_id: str, service: ServiceDep) -> Iterator[Workspace]:
    with service.reading(SelectionRow, selection_id) as row:
        if row.status in UNFINISHED:
            raise HTTPException(409, f"The selection is still {row.status}.", RETRY_AFTER)
        if row.status == "cancelled":
            raise HTTPException(409, "The selection was cancelled, so it has no result.")
        if row.status == "failed":
            raise HTTPException(409, f"The selection failed, so it has no result. {row.error}")
        yield service.store.files.workspace(row.id)


Finished = Annotated[Workspace, Depends(_finished, scope="function")]


@router.get("/ranking")
def read_ranking(
    workspace: Finished, aggregation: Literal["auto", Aggregation] = "auto"
) -> Ranking:
    """The candidates, best first: in the selection's own order, or by another `aggregation`."""
    ranking = workspace.ranking.read()
    return ranking if aggregation == "auto" else ranking.led_by(aggregation)


@router.get(
    "/scores", response_class=Response, responses=file_response(_CSV, _PARQUET, json=RowScores)
)
def read_scores(
    workspace: Finished,
    format: Literal["csv", "parquet", "json"] | None = None,
    accept: Annotated[str, Header()] = "",
) -> Response:
    """The uploaded rows' scores. CSV, unless `format` or the `Accept` header asks for another."""
    scores = workspace.scores.read()
    # Many HTTP libraries list JSON first and then anything; that is not a request for JSON.
    wanted = format or {_JSON: "json", _PARQUET: "parquet"}.get(accept.strip(), "csv")
    if wanted == "json":
        return JSONResponse(score_formats.to_lists(scores))
    if wanted == "parquet":
        return download(score_formats.to_parquet(scores), _PARQUET, "scores.parquet")
    return download(score_formats.to_csv(scores), _CSV, "scores.csv")


@router.get("/anomalies")
def read_anomalies(
    workspace: Finished,
    cursor: Annotated[str, Query(pattern="^[0-9]{1,12}$")] = "0",
    limit: Limit = 100,
) -> Page[Anomaly]:
    """The flagged rows, worst first, with the columns that drove each."""
    end = int(cursor) + limit
    more = end < workspace.ranking.read().recommended.flagged
    items = list_anomalies(workspace, int(cursor), limit)
    return Page(items=items, next_cursor=str(end) if more else None)


@router.get("/artifact", response_class=Response, responses=file_response(MODEL_MEDIA_TYPE))
def download_artifact(
    workspace: Finished, candidate: str | None = None, format: ModelFormat = "uoms"
) -> Response:
    """The recommended model, or any ranked `candidate`, as a model file."""
    if candidate:
        content = pack(export_candidate(workspace, candidate))
    else:
        content = workspace.model.read_bytes()
    return download(content, MODEL_MEDIA_TYPE, f"model.{format}")
