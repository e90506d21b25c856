"""/v1/key: the caller's own key, and what it may do."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from uoms.app.access.roles import Permission, permissions_of, requires
from uoms.app.context.caller import CallerDep
from uoms.storage.tables import KeyRow, Role

router = APIRouter(prefix="/v1", tags=["service"])


class CurrentKey(BaseModel):
    id: str | None = Field(description="Null on a service that has no keys.")
    name: str | None
    role: Role
    permissions: list[Permission] = Field(description="What the role may do.")


@router.get("/key")
@requires("score")
def read_current_key(caller: CallerDep) -> CurrentKey:
    """Tell which key this request has, and what it may do."""
    name = caller.find(KeyRow, caller.key_id).name if caller.key_id else None
    role = caller.role
    return CurrentKey(id=caller.key_id, name=name, role=role, permissions=permissions_of(role))
