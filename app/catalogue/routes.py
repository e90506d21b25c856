"""What a request may name: detectors and sources."""

from fastapi import APIRouter
from pydantic import BaseModel

from uoms.app.context.caller import ServiceDep
from uoms.app.requests.paging import Page
from uoms.detectors.model.descriptions import FamilyDescription, describe_families

router = APIRouter(prefix="/v1", tags=["service"])


class Source(BaseModel):
    name: str


@router.get("/detectors")
def list_detectors() -> Page[FamilyDescription]:
    """List every family, with its parameters and its named candidates."""
    return Page(items=describe_families())


@router.get("/sources")
async def list_sources(service: ServiceDep) -> Page[Source]:
    """List the places that the operator has named, from which a dataset can be taken."""
    return Page(items=[Source(name=name) for name in service.sources.names])
