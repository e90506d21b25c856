"""Files as responses."""

from typing import Annotated, Literal

from fastapi import Query, Response

from app.context import Caller
from selection import served

MODEL_MEDIA_TYPE = "application/zip"

ModelFormat = Annotated[
    Literal["uoms", "mlflow"], Query(description="mlflow is a zip with MLmodel at its root.")
]


def download(content: bytes, media_type: str, filename: str) -> Response:
    """`filename` is always ours, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(content, media_type=media_type, headers=headers)


def model_download(caller: Caller, content: bytes, format: ModelFormat) -> Response:
    if format == "uoms":
        return download(content, MODEL_MEDIA_TYPE, "model.uoms")
    packed = caller.service.errands.run(served.pack_for_mlflow, content)
    return download(packed, MODEL_MEDIA_TYPE, "model-mlflow.zip")
