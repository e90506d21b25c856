"""Bytes as responses: JSON that is already written, pages and downloads."""

from fastapi import Response
from fastapi.responses import HTMLResponse

from uoms.report import assets

NOSNIFF_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}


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
