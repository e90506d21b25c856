"""A stream's rows: feeding it new ones, and reading back the kept ones."""

import json
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from uoms.analyses.events.time_axis import TimeAxis
from uoms.app.access.roles import requires
from uoms.app.context.caller import Caller, CallerDep, caller_of
from uoms.app.requests.idempotency import check_key_length
from uoms.app.requests.openapi import file_body
from uoms.app.requests.responses import json_response
from uoms.app.requests.uploads import Upload, collect_fields, receive_upload, small_json
from uoms.app.streams.choosing import model_of
from uoms.app.streams.feeding import Feeding
from uoms.app.streams.schemas import FeedAnswer, FeedRequest, KeptRows
from uoms.selection.options.schema import parse_options
from uoms.serving.body_formats import to_json_list
from uoms.serving.streams import calls
from uoms.serving.streams.batches import FinalLines
from uoms.serving.streams.feeding import Fed
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.reading import NewRows, read_body
from uoms.serving.streams.recent import parse_moment, recent_lines
from uoms.serving.streams.state import StreamState
from uoms.storage.streams import streams
from uoms.storage.streams.history import History
from uoms.storage.tables import ModelRow
from uoms.table_io.base.options import ReadOptions

MAX_BYTES = 64 << 20
_MAX_UNPACKED_BYTES, _MAX_CELLS = 256 << 20, 20_000_000

router = APIRouter(prefix="/v1/deployments/{name}/streams/{stream}", tags=["streams"])


@router.post(
    "/rows", response_model=FeedAnswer, openapi_extra=file_body(ReadOptions, json=FeedRequest)
)
@requires("feed")
async def feed_stream(name: str, stream: str, request: Request) -> Response:
    """Add a machine's new rows, and get the scores that are now final. This makes the stream.

    A repeated request changes nothing and gets the same answer. If the model has no time column,
    that takes the header Idempotency-Key.
    """
    caller = await caller_of(request)
    service, key = caller.service, request.headers.get("idempotency-key") or None
    check_key_length(key)
    feeding = Feeding(caller, name, stream, key)
    if (body := await small_json(request, service)) is not None:
        options = _reading(collect_fields(request.query_params.multi_items()))
        limits = service.limits, service.settings.max_stream_request_rows
        fed = await feeding.run(
            lambda _, layout: read_body(body, layout, options, *limits), caller.run_scoring
        )
    else:
        if (target := await feeding.find()).stream_id is None:
            await run_in_threadpool(feeding.refuse_early, target)
        async with receive_upload(request, service, MAX_BYTES) as upload:
            fed = await feeding.run(partial(_read_in_a_child, caller, upload, {}), caller.run_query)
    return json_response(json.dumps(_answer(fed)).encode())


@router.get("/rows")
@requires("read")
async def read_kept_rows(
    name: str,
    stream: str,
    caller: CallerDep,
    limit: Annotated[int, Query(ge=1, le=5000, description="How many lines.")] = 500,
    until: Annotated[str | None, Query(max_length=100, description="The last one's time.")] = None,
) -> KeptRows:
    """Give the latest of the kept rows with their scores, as for a chart."""

    def work() -> KeptRows:
        with caller.deployment(name) as (session, deployment):
            row = streams.find(session, deployment.id, stream)
            model, _ = model_of(session, deployment, row)
        with caller.reading(ModelRow, model.id):
            layout = Layout(caller.service.models.load(model.id).model)
        state = StreamState.model_validate_json(row.state)
        last = parse_moment(until, layout, state, "until") if until else None
        lines, ticks, values = recent_lines(
            History(caller.database, row.id, state.rows).newest_first, layout, limit, last
        )
        axis = TimeAxis(state.axis == "dates")
        readings = {sensor: to_json_list(each) for sensor, each in values.items()}
        return KeptRows.model_validate(
            _lists(lines, axis)
            | {"thresholds": lines.thresholds.tolist()}
            | {"readings": {"timestamps": axis.moments(ticks), "values": readings}}
        )

    return await caller.run_query(work)


def _reading(fields: dict[str, Any]) -> ReadOptions | None:
    return parse_options(fields, ReadOptions) if fields else None


def _read_in_a_child(
    caller: Caller, upload: Upload, done: dict[str, NewRows], model_id: str, layout: Layout
) -> NewRows:
    """`done` spares a request that has to start again a second reading."""
    if model_id not in done:
        limits, settings = caller.service.limits, caller.service.settings
        limits = replace(
            limits,
            unpacked_bytes=min(limits.unpacked_bytes, _MAX_UNPACKED_BYTES),
            cells=min(settings.max_cells, _MAX_CELLS),
        )
        given = upload.require_file(), _reading(upload.fields), limits
        most = settings.max_stream_request_rows
        done[model_id] = caller.call_on_file(ModelRow, model_id, calls.read_file, *given, most)
    return done[model_id]


def _lists(lines: FinalLines, axis: TimeAxis) -> dict[str, Any]:
    return {
        "timestamps": axis.moments(lines.ticks),
        "scores": to_json_list(lines.scores),
        "is_anomaly": lines.flags.tolist(),
    }


def _answer(fed: Fed) -> dict[str, Any]:
    answer = fed.answer._asdict()
    rejected = [{"row": row, "reason": why} for row, why in sorted(fed.rejected.items())]
    lists = _lists(fed.lines, TimeAxis(fed.state.axis == "dates"))
    source: dict[str, Any] = answer.pop("source")
    return lists | answer | source | {"rejected": rejected}
