"""Bytes as responses: JSON that is already written, pages and downloads."""

from typing import Annotated, Literal

from fastapi import Query, Response
from fastapi.responses import HTMLResponse

from uoms.app.context.caller import Caller
from uoms.report import assets
from uoms.serving import calls

MODEL_MEDIA_TYPE = "application/zip"
NOSNIFF_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}

ModelFormat = Annotated[
    Literal["uoms", "mlflow"], Query(description="mlflow is a zip with MLmodel at its root.")
]


def json_response(content: bytes | str) -> Response:
    return Response(content, media_type="application/json")


def page_response(page: bytes, policy: str | None = None) -> Response:
    policy = policy or assets.policy("'self'", "'self'", "connect-src 'self'")
    headers = {
        "Content-Security-Policy": f"{policy}; frame-ancestors 'none'",
        "Referrer-Policy": "same-origin",
    }
    return HTMLResponse(page, headers=headers | NOSNIFF_HEADERS)


def download(content: bytes, media_type: str, filename: str) -> Response:
    """Send an attachment. `filename` is not escaped, so it must never be a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(content, media_type=media_type, headers=headers)


def model_download(caller: Caller, content: bytes, format: ModelFormat) -> Response:
    if format == "uoms":
        return download(content, MODEL_MEDIA_TYPE, "model.uoms")
    packed = caller.service.subprocesses.run(calls.pack_for_mlflow, content)
    return download(packed, MODEL_MEDIA_TYPE, "model-mlflow.zip")
