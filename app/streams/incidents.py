"""A deployment's incidents, and the verdicts on them."""

from fastapi import APIRouter

from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.requests.bodies import JsonDep
from uoms.app.requests.openapi import json_body
from uoms.app.requests.paging import Page, PagerDep, page_of
from uoms.app.streams.schemas import IncidentVerdict
from uoms.serving.streams.state import IncidentKind
from uoms.storage.streams import incidents, streams
from uoms.storage.tables import KeyRow
from uoms.workers.messages import Incident

router = APIRouter(prefix="/v1/deployments/{name}/incidents", tags=["streams"])


@router.get("")
@requires("read")
def list_incidents(
    name: str,
    pager: PagerDep,
    stream: str | None = None,
    status: incidents.IncidentStatus | None = None,
    kind: IncidentKind | None = None,
) -> Page[Incident]:
    """List the incidents, newest first."""
    with pager.caller.deployment(name) as (session, row):
        stream_id = streams.find(session, row.id, stream).id if stream else None
        rows = incidents.newest(
            session,
            row.id,
            pager.cursor,
            pager.limit + 1,
            stream_id=stream_id,
            status=status,
            kind=kind,
        )
    return page_of(rows, pager.limit, Incident.of_row, lambda last: last.id)


@router.get("/{incident_id}")
@requires("read")
def read_incident(name: str, incident_id: str, caller: CallerDep) -> Incident:
    with caller.deployment(name) as (session, row):
        return Incident.of_row(incidents.find(session, row.id, incident_id))


@router.post("/{incident_id}/feedback", openapi_extra=json_body(IncidentVerdict))
@requires("review")
def judge_incident(name: str, incident_id: str, body: JsonDep, caller: CallerDep) -> Incident:
    """Say whether the incident was a true one. The next refit uses that."""
    verdict = IncidentVerdict.parse(body)
    with caller.deployment_for_update(name) as (transaction, deployment):
        row = incidents.find(transaction.session, deployment.id, incident_id)
        row.is_anomaly = verdict.is_anomaly
        row.judged_by = transaction.session.get(KeyRow, caller.key_id) if caller.key_id else None
    return Incident.of_row(row)
