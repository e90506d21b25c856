"""What a request may name: detectors and sources."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from uoms.app.context.caller import ServiceDep
from uoms.app.requests.paging import Page
from uoms.detectors.model.descriptions import FamilyDescription, describe_families

router = APIRouter(prefix="/v1", tags=["service"])


class Source(BaseModel):
    name: str
    kind: Literal["files", "query"] = Field(description="A request names a `path` only in files.")


@router.get("/detectors")
def list_detectors() -> Page[FamilyDescription]:
    """List every family, with its parameters and its named candidates."""
    return Page(items=describe_families())


@router.get("/sources")
async def list_sources(service: ServiceDep) -> Page[Source]:
    """List the places and queries that the operator has named, from which datasets are taken."""
    sources = service.sources
    return Page(
        items=[
            Source(name=name, kind="query" if name in sources.queries else "files")
            for name in sources.names
        ]
    )
