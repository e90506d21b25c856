"""Finds whose request this is. It stands before the routes, so a new route is closed by default."""

import asyncio
from collections import defaultdict

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from uoms.app.access.origins import foreign_header
from uoms.app.access.rate_limiter import RateLimiter
from uoms.core import logs
from uoms.storage import keys
from uoms.storage.lookups import Lookups
from uoms.storage.tables import KEYLESS

PROBES = frozenset({"/healthz", "/readyz", "/metrics", "/v2/health/live", "/v2/health/ready"})
OPEN_PATHS = PROBES | {"/", "/docs", "/openapi.json"}
"""These paths need no key, since they hold nobody's data; nor do the pages' static files."""
STATIC = "/static/"

_DEFAULT_PER_MINUTE = 6000


class AccessMiddleware:
    def __init__(self, app: ASGIApp, lookups: Lookups, per_minute: int | None) -> None:
        self._app, self._lookups = app, lookups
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
        if scope["path"] in OPEN_PATHS or scope["path"].startswith(STATIC):
            return
        if "authorization" in headers or await self._keys_are_required():
            key_id, owner = await self._identify(headers.get("authorization"))
            logs.bind(key_id=key_id)
            self._rate_limiter.consume(key_id)
        else:
            owner = KEYLESS
            if self._limit_keyless:
                self._rate_limiter.consume(KEYLESS)
        scope.setdefault("state", {})["owner"] = owner
        # One request of an owner for each pass of the event loop. Small ones are scored on it, and
        # every step of anyone else's request would otherwise wait for all that are in flight.
        async with self._turns[owner]:
            await asyncio.sleep(0)

    async def _keys_are_required(self) -> bool:
        """Look up whether a key was ever made. Once true, that cannot change, so it is cached."""
        if not self._has_keys and await self._lookups.first(keys.ANY_EVER):
            self._has_keys = True
        return self._has_keys

    async def _identify(self, authorization: str | None) -> tuple[str, str]:
        """Look up the key's id and owner. Nothing is cached, so a revoked key stops at once."""
        scheme, _, secret = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise _unauthorised("Send an API key, as the header Authorization: Bearer KEY.")
        key = await self._lookups.first(keys.IN_USE, sha256=keys.digest(secret.strip()))
        if key is None:
            raise _unauthorised("This API key is unknown or has been revoked.")
        self._has_keys = True
        return key[0], key[1]


def _unauthorised(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
