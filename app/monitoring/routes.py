"""The routes for operators, which need no key."""

import logging
from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel

from uoms.app.context.caller import ServiceDep
from uoms.app.context.service import Service
from uoms.app.requests.openapi import file_response
from uoms.storage.database import UNAVAILABLE, cause_of, is_full

router = APIRouter(tags=["service"])

_log = logging.getLogger(__name__)


class Health(BaseModel):
    status: str = "ok"


@router.get("/healthz")
async def check_alive() -> Health:
    return Health()


@router.get("/readyz")
def check_ready(service: ServiceDep) -> Health:
    """Check the database, the broker and the file store. 503 says which of them is at fault."""
    require_ready(service, broker=service.runner.check_broker)
    return Health()


def require_ready(service: Service, **more: Callable[[], None]) -> None:
    """Check what scoring needs, and `more`."""
    store, faults = service.store, []
    checks = {"database": store.database.check, **more, "file store": store.check_files}
    for name, check in checks.items():
        try:
            check()
        except (*UNAVAILABLE, OSError) as error:
            # Anybody may ask, so addresses and paths go to the log alone.
            _log.warning("The %s is not ready: %s", name, cause_of(error))
            faults.append(f"The {name} {'is full' if is_full(error) else 'is not available'}.")
    if faults:
        raise HTTPException(503, " ".join(faults))


@router.get("/metrics", response_class=Response, responses=file_response("text/plain"))
def read_metrics(request: Request) -> Response:
    """Give Prometheus this process's requests, and the whole installation's work."""
    return Response(request.app.state.metrics.render(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
