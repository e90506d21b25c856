"""Bytes as responses: JSON that is already written, pages and downloads."""

from collections.abc import Iterator
from typing import BinaryIO

from fastapi import Response
from fastapi.responses import HTMLResponse, StreamingResponse

from uoms.report import assets

_BLOCK_BYTES = 1 << 20
RETRY_AFTER = {"Retry-After": "1"}
NOSNIFF_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}


def json_response(content: bytes | str) -> Response:
    return Response(content, media_type="application/json")


def file_content(file: BinaryIO, media_type: str, size: int | None = None) -> Response:
    """Send an open file, or its first `size` bytes, and close it. It may have been deleted."""
    size = file.seek(0, 2) if size is None else size

    def blocks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            while block := file.read(min(_BLOCK_BYTES, size - file.tell())):
                yield block

    return StreamingResponse(blocks(), 200, {"Content-Length": str(size)}, media_type)


def page_response(page: bytes, policy: str | None = None) -> Response:
    policy = policy or assets.policy("'self'", "'self'", "connect-src 'self'")
    headers = {
        "Content-Security-Policy": f"{policy}; frame-ancestors 'none'",
        "Referrer-Policy": "same-origin",
    }
    return HTMLResponse(page, headers=headers | NOSNIFF_HEADERS)


def download(content: bytes | BinaryIO, media_type: str, filename: str) -> Response:
    """Send an attachment. `filename` is not escaped, so it must never be a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    if isinstance(content, bytes):
        return Response(content, media_type=media_type, headers=headers)
    (response := file_content(content, media_type)).headers.update(headers)
    return response


def answer_response(content: bytes, kind: str, format: str, policy: str | None = None) -> Response:
    """Send the answer to a request of a kind that can also be a job."""
    if format == "html":
        return page_response(content, policy)
    if format == "csv" and kind == "patterns":
        return download(content, "text/csv", "frames.csv")
    return Response(content, media_type="text/csv") if format == "csv" else json_response(content)
