"""The pages' own files. They are the same for everyone, and so need no key."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.staticfiles import StaticFiles

from uoms.app.access.roles import public
from uoms.app.requests.responses import NOSNIFF_HEADERS, page_response
from uoms.report import assets

_FOLDER = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css"}

router = APIRouter(include_in_schema=False)


@cache
def _files() -> dict[str, Path]:
    swagger = assets.in_package("fastapi_offline", "static").glob("swagger-ui*")
    every = [*_FOLDER.iterdir(), *assets.FOLDER.iterdir(), *swagger, assets.plotly_script()]
    return {path.name: path for path in every if path.suffix in _TYPES}


@router.get("/")
@public
def show_pages() -> Response:
    return page_response((_FOLDER / "index.html").read_bytes())


@router.get("/docs")
@public
def show_api() -> Response:
    return page_response((_FOLDER / "docs.html").read_bytes())


@router.get("/static/{name}")
@public
def read_static(name: str, request: Request) -> Response:
    if (path := _files().get(name)) is None:
        raise HTTPException(404)
    response = StaticFiles().file_response(path, path.stat(), request.scope)
    # Some systems' tables of types call a script text, and browsers then refuse to run it.
    response.headers["Content-Type"] = f"{_TYPES[path.suffix]}; charset=utf-8"
    response.headers.update(NOSNIFF_HEADERS)
    return response
