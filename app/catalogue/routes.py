"""What a request may name: detectors and sources."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from uoms.app.access.roles import requires
from uoms.app.context.caller import CallerDep
from uoms.app.requests.paging import Page
from uoms.detectors.model.descriptions import FamilyDescription, describe_families

router = APIRouter(prefix="/v1", tags=["service"])


class Source(BaseModel):
    name: str
    kind: Literal["files", "query"] = Field(description="A request names a `path` only in files.")


@router.get("/detectors")
@requires("read")
def list_detectors() -> Page[FamilyDescription]:
    """List every family, with its parameters and its named candidates."""
    return Page(items=describe_families())


@router.get("/sources")
@requires("read")
def list_sources(caller: CallerDep) -> Page[Source]:
    """List the places and queries from which the operator lets this key take datasets."""
    sources = caller.sources()
    return Page(
        items=[
            Source(name=name, kind="query" if name in sources.queries else "files")
            for name in sources.names
        ]
    )
