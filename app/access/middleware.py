"""Finds whose request this is, and whether its key may make it.

It stands before the routes, so a new one is closed by default, and a refused body is never read.
"""

import asyncio
from collections import defaultdict
from collections.abc import Sequence

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Receive, Scope, Send

from uoms.app.access.origins import foreign_header
from uoms.app.access.rate_limiter import RateLimiter
from uoms.app.access.roles import access_of, check_role
from uoms.core import logs
from uoms.storage import keys
from uoms.storage.lookups import Lookups
from uoms.storage.tables import KEYLESS, Role

_DEFAULT_PER_MINUTE = 6000


class AccessMiddleware:
    def __init__(
        self, app: ASGIApp, routes: Sequence[BaseRoute], lookups: Lookups, per_minute: int | None
    ) -> None:
        self._app, self._routes, self._lookups = app, routes, lookups
        self._rate_limiter = RateLimiter(per_minute or _DEFAULT_PER_MINUTE)
        self._limit_keyless = per_minute is not None
        self._has_keys = False
        self._turns = defaultdict[str, asyncio.Lock](asyncio.Lock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._admit(scope)
        await self._app(scope, receive, send)

    async def _admit(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        # Without keys, any web page could otherwise reach the service through its visitor.
        if (name := foreign_header(headers)) and not await self._keys_are_required():
            raise HTTPException(
                403,
                f"This service has no keys, so it answers only on localhost, and the {name} header "
                "names another site. To use it from elsewhere, make a key: uoms keys create",
            )
        route, match = self._find_route(scope)
        if (access := access_of(route)) == "public":
            return
        if "authorization" in headers or await self._keys_are_required():
            key_id, owner, role = await self._identify(headers.get("authorization"))
            logs.bind(key_id=key_id)
            self._rate_limiter.consume(key_id)
        else:
            key_id, owner, role = None, KEYLESS, "write"
            if self._limit_keyless:
                self._rate_limiter.consume(KEYLESS)
        # With less than a full match no route runs: the router answers 404 or 405, or redirects.
        if match is Match.FULL:
            if access is None:
                raise HTTPException(403, "This route states no role, so it is closed to everyone.")
            check_role(role, access)
        scope.setdefault("state", {}).update(owner=owner, key_id=key_id, role=role)
        # One request of an owner for each pass of the event loop. Small ones are scored on it, and
        # every step of anyone else's request would otherwise wait for all that are in flight.
        async with self._turns[owner]:
            await asyncio.sleep(0)

    def _find_route(self, scope: Scope) -> tuple[BaseRoute | None, Match]:
        """Find the route that the router will choose. A partial match has another method."""
        partial = None
        for route in self._routes:
            if (match := route.matches(scope)[0]) is Match.FULL:
                return route, match
            if partial is None and match is Match.PARTIAL:
                partial = route
        return partial, Match.NONE if partial is None else Match.PARTIAL

    async def _keys_are_required(self) -> bool:
        """Look up whether a key was ever made. Once true, that cannot change, so it is cached."""
        if not self._has_keys and await self._lookups.first(keys.ANY_EVER):
            self._has_keys = True
        return self._has_keys

    async def _identify(self, authorization: str | None) -> tuple[str, str, Role]:
        """Look up the key's id, owner and role. Nothing is cached, so revoking works at once."""
        scheme, _, secret = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise _unauthorised("Send an API key, as the header Authorization: Bearer KEY.")
        key = await self._lookups.first(keys.IN_USE, sha256=keys.digest(secret.strip()))
        if key is None:
            raise _unauthorised("This API key is unknown or has been revoked.")
        self._has_keys = True
        return key[0], key[1], key[2]


def _unauthorised(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
