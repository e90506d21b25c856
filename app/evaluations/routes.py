"""/v1/evaluations"""

from fastapi import APIRouter, Response

from uoms.analyses.events import requests
from uoms.analyses.events.result import EventResult
from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.evaluations.schemas import EventRequest
from uoms.app.evaluations.scoring import evaluate_selection, parse_evaluation, submit_evaluation
from uoms.app.jobs.preference import or_job
from uoms.app.jobs.submission import JobDep
from uoms.app.requests.openapi import file_body
from uoms.app.requests.responses import json_response
from uoms.app.requests.uploads import UploadDep

router = APIRouter(tags=["evaluations"])


@router.post(
    "/v1/evaluations/events",
    response_model=EventResult,
    openapi_extra=or_job(file_body(EventRequest, json=EventRequest)),
)
@requires("read")
async def evaluate_events(job: JobDep, upload: UploadDep, caller: CallerDep) -> Response:
    """Find which detectors scored high shortly before known failures, by Preceding Window ROC.

    Give `times` and `scores`, or a `selection_id`. A file holds the events, or the scores if
    `events` is a field. The first request for a selection waits while the workers have its
    candidates score every row, which can take minutes; later ones reuse those scores.
    """
    question, which = await caller.run_query(parse_evaluation, caller, upload)
    if job is not None:
        return await submit_evaluation(job, question, upload, which)
    data = question.for_events(upload.path)
    if which is not None:
        return json_response(await evaluate_selection(caller, which, data))
    run, limits = caller.service.subprocesses.run, caller.service.limits
    return json_response(await caller.run_query(run, requests.evaluate_given_scores, data, limits))
