"""/v1/evaluations"""

from functools import partial

from fastapi import APIRouter, Response

from uoms.analyses.events import requests
from uoms.analyses.events.result import EventResult
from uoms.app.bodies import JsonDep
from uoms.app.context import CallerDep
from uoms.app.evaluations.schemas import EventRequest, ScoringProgress, ScoringRequest
from uoms.app.evaluations.scoring import judge_selection, score_for_a_while
from uoms.app.evaluations.understanding import understand_evaluation
from uoms.app.openapi import file_body
from uoms.app.responses import json_response
from uoms.app.uploads.receiving import UploadDep

router = APIRouter(tags=["evaluations"])


@router.post(
    "/v1/evaluations/events",
    response_model=EventResult,
    openapi_extra=file_body(EventRequest, json=EventRequest),
)
async def evaluate_events(upload: UploadDep, caller: CallerDep) -> Response:
    """Which detectors scored high shortly before known failures, by Preceding Window ROC.

    Give `times` and `scores`, or a `selection_id`. A file holds the events, or the scores if
    `events` is a field. The first request for a selection waits while the workers have its
    candidates score every row, which can take minutes; later ones reuse those scores.
    """
    asked, which = await caller.give_out(partial(understand_evaluation, caller, upload))
    if which is not None:
        return json_response(await judge_selection(caller, which, asked))
    run, ceilings = caller.service.errands.run, caller.service.ceilings
    return json_response(
        await caller.give_out(partial(run, requests.judge_scores, asked, ceilings))
    )


@router.post("/ui/evaluations/scoring", include_in_schema=False)
async def follow_scoring(body: JsonDep, caller: CallerDep) -> ScoringProgress:
    """A page repeats this ahead of an evaluation, to show how far the scoring is."""
    return await score_for_a_while(caller, ScoringRequest.read(body))
