"""Gives each request an id, a log line and a count, and an answer whatever goes wrong."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from uoms.app.monitoring.metrics import Metrics
from uoms.app.requests.problems import problem_for
from uoms.core import logs
from uoms.storage.values import ID_PATTERN

_PROBES = {"/healthz", "/readyz", "/metrics", "/v2/health/live", "/v2/health/ready"}
_GIVEN_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_RESOURCE = re.compile(f"/v1/(selection|job)s/({ID_PATTERN})")

_log = logging.getLogger(__name__)


class MonitoringMiddleware:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _GIVEN_ID.fullmatch(given) else secrets.token_hex(8)
        started, status = time.perf_counter(), 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message)["X-Request-ID"] = request_id
            await send(message)

        with logs.context(request_id=request_id):
            if found := _RESOURCE.match(scope["path"]):
                logs.bind(**{f"{found[1]}_id": found[2]})
            try:
                await self._app(scope, receive, send_with_id)
            except Exception as error:
                if status:
                    raise
                await problem_for(error, scope["path"])(scope, receive, send_with_id)
            finally:
                self._record(scope, status, time.perf_counter() - started)
        return None

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method, path = scope["method"], scope["path"]
        self._metrics.count(method, getattr(scope.get("route"), "path", "none"), status, seconds)
        if path not in _PROBES or status != 200:
            details = {"method": method, "path": path[:200], "status": status}
            _log.info("Request", extra=details | {"seconds": round(seconds, 4)})
