"""Every error as application/problem+json (RFC 9457)."""

import errno
import json
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from storage.queries import NotFoundError
from table_io.errors import InputError

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


def _problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    # json.dumps escapes what UTF-8 cannot hold, and the detail may quote anything a user sent.
    return Response(json.dumps(dict(problem)), status, headers, MEDIA_TYPE)


async def _respond(request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            return _problem(422, str(error))
        case NotFoundError():
            return _problem(404, str(error))
        case HTTPException():
            return _problem(error.status_code, error.detail, error.headers)
        case RequestValidationError():
            faults = (f'Parameter "{e["loc"][:2][-1]}": {e["msg"]}.' for e in error.errors())
            return _problem(422, " ".join(faults))
        case ClientDisconnect():
            return _problem(400, "The upload was cut off.")
        case OSError(errno=errno.ENOSPC):
            return _problem(507, "The service's disk is full.")
    return _problem(500, "Something went wrong in the service. Its log says more.")


def answer_with_problems(app: FastAPI) -> None:
    expected = (InputError, NotFoundError, HTTPException, RequestValidationError, ClientDisconnect)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _respond)
