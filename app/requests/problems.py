"""Every error as application/problem+json (RFC 9457)."""

import json
import logging
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from uoms.core.errors import InputError, TooLargeError
from uoms.storage.database import UNAVAILABLE, cause_of, is_full
from uoms.storage.queries import ConflictError, NotFoundError

MEDIA_TYPE = "application/problem+json"

RETRY = {"Retry-After": "5"}
# A subclass comes before its base.
_STATUSES = {TooLargeError: 413, InputError: 422, NotFoundError: 404, ConflictError: 409}

_log = logging.getLogger(__name__)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


def problem_for(error: Exception, path: str) -> Response:
    found = _as_http_error(error)
    status, detail, headers = found.status_code, found.detail, found.headers
    # json.dumps escapes what UTF-8 cannot hold, and the detail may quote anything a user sent.
    if path.startswith("/v2"):
        # As the Open Inference Protocol has it.
        status = 400 if status == 422 else status
        return Response(json.dumps({"error": detail}), status, headers, "application/json")
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(json.dumps(dict(problem)), status, headers, MEDIA_TYPE)


def _as_http_error(error: Exception) -> HTTPException:
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return HTTPException(status, str(error))
    match error:
        case HTTPException():
            return error
        case RequestValidationError():
            faults = (f'Parameter "{e["loc"][:2][-1]}": {e["msg"]}.' for e in error.errors())
            return HTTPException(422, " ".join(faults))
        case ClientDisconnect():
            return HTTPException(400, "The upload was cut off. Send it again.")
    return _server_error(error)


def _server_error(error: Exception) -> HTTPException:
    """Answer a server fault. Its cause may name paths and addresses, so it is only logged."""
    if is_full(error):
        answer = HTTPException(507, "The service's disk is full. What it has stored is unharmed.")
    elif isinstance(error, UNAVAILABLE):
        answer = HTTPException(503, "The database is not available. Try again shortly.", RETRY)
    elif isinstance(error, InterruptedError):
        detail = "The work was stopped, perhaps for lack of memory. Try again shortly."
        answer = HTTPException(503, detail, RETRY)
    elif isinstance(error, ConnectionError):
        answer = HTTPException(503, "The file store is not available. Try again shortly.", RETRY)
    else:
        _log.error("The request failed", exc_info=error)
        return HTTPException(500, "Something went wrong in the service. Its log says more.")
    _log.error("The request failed: %s", cause_of(error))
    return answer


def install_problem_handlers(app: FastAPI) -> None:
    """Replace FastAPI's own answers. Every other error reaches the `MonitoringMiddleware`."""

    async def respond(request: Request, error: Exception) -> Response:
        return problem_for(error, request.scope["path"])

    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, respond)
