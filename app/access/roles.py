"""What each role may do, and how a route states what it needs."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

from fastapi import HTTPException

from uoms.storage.tables import Role

F = TypeVar("F", bound=Callable[..., Any])

Permission = Literal["score", "feed", "read", "review", "write"]
Access = Permission | Literal["public"]

ROLES_WITH: dict[Permission, tuple[Role, ...]] = {
    "score": ("score", "read", "review", "write"),
    # Rows open and close incidents, which a dashboard's or a reviewer's key must not do.
    "feed": ("score", "write"),
    "read": ("read", "review", "write"),
    "review": ("review", "write"),
    "write": ("write",),
}

_ACCESS: dict[object, Access] = {}


def requires(access: Access) -> Callable[[F], F]:
    """State what a route needs. `AccessMiddleware` enforces it, and closes a route without."""

    def state(endpoint: F) -> F:
        _ACCESS[endpoint] = access
        return endpoint

    return state


public = requires("public")
"""States that a route needs no key, since it holds nobody's data."""


def access_of(route: object) -> Access | None:
    return _ACCESS.get(getattr(route, "endpoint", None))


def permissions_of(role: Role) -> list[Permission]:
    return [permission for permission, roles in ROLES_WITH.items() if role in roles]


def describe_need(permission: Permission) -> str:
    *others, last = (f'"{role}"' for role in ROLES_WITH[permission])
    return f"needs a key with the role {', '.join(others)}{' or ' * bool(others)}{last}"


def check_role(role: Role, permission: Permission, subject: str = "This") -> None:
    """Refuse with 403. Call it before any lookup, so that nobody learns what exists."""
    if role not in ROLES_WITH[permission]:
        raise HTTPException(
            403,
            f'{subject} {describe_need(permission)}, and yours has "{role}". '
            "Ask the operator for such a key.",
        )
