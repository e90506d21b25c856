"""Every error as application/problem+json (RFC 9457)."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from uoms.core.errors import InputError, TooLargeError
from uoms.storage.database import UNAVAILABLE, cause_of, is_full
from uoms.storage.queries import ConflictError, NotFoundError

MEDIA_TYPE = "application/problem+json"

_SOON = {"Retry-After": "5"}

_log = logging.getLogger(__name__)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


class _Trouble(NamedTuple):
    status: int
    detail: str
    headers: Mapping[str, str] | None = None


def problem_for(error: Exception, path: str) -> Response:
    status, detail, headers = _trouble(error)
    # json.dumps escapes what UTF-8 cannot hold, and the detail may quote anything a user sent.
    if path.startswith("/v2"):
        # As the Open Inference Protocol has it.
        status = 400 if status == 422 else status
        return Response(json.dumps({"error": detail}), status, headers, "application/json")
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(json.dumps(dict(problem)), status, headers, MEDIA_TYPE)


def _trouble(error: Exception) -> _Trouble:
    match error:
        case TooLargeError():
            return _Trouble(413, str(error))
        case InputError():
            return _Trouble(422, str(error))
        case NotFoundError():
            return _Trouble(404, str(error))
        case ConflictError():
            return _Trouble(409, str(error))
        case HTTPException():
            return _Trouble(error.status_code, error.detail, error.headers)
        case RequestValidationError():
            faults = (f'Parameter "{e["loc"][:2][-1]}": {e["msg"]}.' for e in error.errors())
            return _Trouble(422, " ".join(faults))
        case ClientDisconnect():
            return _Trouble(400, "The upload was cut off. Send it again.")
    return _our_trouble(error)


def _our_trouble(error: Exception) -> _Trouble:
    """The cause goes to the log alone, since it may name paths and addresses."""
    if is_full(error):
        answer = _Trouble(507, "The service's disk is full. What it has stored is unharmed.")
    elif isinstance(error, UNAVAILABLE):
        answer = _Trouble(503, "The database is not available. Try again shortly.", _SOON)
    elif isinstance(error, ConnectionError):
        answer = _Trouble(503, "The file store is not available. Try again shortly.", _SOON)
    else:
        _log.error("The request failed", exc_info=error)
        return _Trouble(500, "Something went wrong in the service. Its log says more.")
    _log.error("The request failed: %s", cause_of(error))
    return answer


def answer_with_problems(app: FastAPI) -> None:
    """Replace FastAPI's own answers. Every other error reaches the `Observer`."""

    async def respond(request: Request, error: Exception) -> Response:
        return problem_for(error, request.scope["path"])

    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, respond)
