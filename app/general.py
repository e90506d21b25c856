"""The routes that belong to no resource: the catalogue and health."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import RedirectResponse
from pydantic import BaseModel
from sqlalchemy.exc import SQLAlchemyError

from app.context import ServiceDep
from app.paging import Page
from detectors.descriptions import FamilyDescription, describe_families
from storage import queries
from storage.tables import SelectionRow

router = APIRouter(tags=["service"])


class Health(BaseModel):
    status: str = "ok"


@router.get("/", include_in_schema=False)
async def home() -> RedirectResponse:
    return RedirectResponse("docs")


@router.get("/v1/detectors")
def list_detectors() -> Page[FamilyDescription]:
    """Every family, with its parameters and its named candidates."""
    return Page(items=describe_families())


@router.get("/healthz")
async def check_alive() -> Health:
    return Health()


@router.get("/readyz")
def check_ready(service: ServiceDep) -> Health:
    """503 unless the database can be read and the file store written."""
    try:
        with service.store.sessions() as session, service.store.files.scratch():
            queries.newest(session, SelectionRow, None, 1)
    except SQLAlchemyError:
        raise HTTPException(503, "The database cannot be read.") from None
    except OSError as error:
        raise HTTPException(503, f"The file store cannot be written: {error.strerror}.") from None
    return Health()
