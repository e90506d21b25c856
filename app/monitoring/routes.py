"""The routes for operators, which need no key."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel

from uoms.app.access.roles import public
from uoms.app.context.caller import ServiceDep
from uoms.app.requests.openapi import file_response

router = APIRouter(tags=["service"])


class Health(BaseModel):
    status: str = "ok"


@router.get("/healthz")
@public
async def check_alive() -> Health:
    return Health()


@router.get("/readyz")
@public
async def check_ready(service: ServiceDep) -> Health:
    """Check the database, the broker and the file store. 503 says which of them is at fault."""
    await service.readiness.require()
    return Health()


@router.get("/metrics", response_class=Response, responses=file_response("text/plain"))
@public
def read_metrics(request: Request) -> Response:
    """Give Prometheus this process's requests, and the whole installation's work."""
    return Response(request.app.state.metrics.render(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
