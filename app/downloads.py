"""Files as responses."""

from typing import Annotated, Literal

from fastapi import Query, Response

MODEL_MEDIA_TYPE = "application/zip"

ModelFormat = Annotated[Literal["uoms"], Query(description="The model file's format.")]


def download(content: bytes, media_type: str, filename: str) -> Response:
    """`filename` is always ours, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(content, media_type=media_type, headers=headers)
