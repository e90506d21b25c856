"""/v1/evaluations"""

from fastapi import APIRouter, Response

from uoms.analyses.events import requests
from uoms.analyses.events.result import EventResult
from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.evaluations.schemas import EventRequest, ScoringProgress, ScoringRequest
from uoms.app.evaluations.scoring import evaluate_selection, parse_evaluation, poll_scoring
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import file_body
from uoms.app.requests.responses import json_response
from uoms.app.requests.uploads import UploadDep

router = APIRouter(tags=["evaluations"])


@router.post(
    "/v1/evaluations/events",
    response_model=EventResult,
    openapi_extra=file_body(EventRequest, json=EventRequest),
)
@requires("read")
async def evaluate_events(upload: UploadDep, caller: CallerDep) -> Response:
    """Find which detectors scored high shortly before known failures, by Preceding Window ROC.

    Give `times` and `scores`, or a `selection_id`. A file holds the events, or the scores if
    `events` is a field. The first request for a selection waits while the workers have its
    candidates score every row, which can take minutes; later ones reuse those scores.
    """
    data, which = await caller.run_query(parse_evaluation, caller, upload)
    if which is not None:
        return json_response(await evaluate_selection(caller, which, data))
    run, limits = caller.service.subprocesses.run, caller.service.limits
    return json_response(await caller.run_query(run, requests.evaluate_given_scores, data, limits))


@router.post("/ui/evaluations/scoring", include_in_schema=False)
@requires("read")
async def follow_scoring(body: JsonDep, caller: CallerDep) -> ScoringProgress:
    """Tell how far the scoring is. A page polls this ahead of an evaluation."""
    return await poll_scoring(caller, ScoringRequest.parse(body))
