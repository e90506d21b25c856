"""Requests to a service, repeated where that is safe."""

import random
import time
from collections.abc import Iterator
from typing import Any, BinaryIO
from urllib.parse import quote

import httpx

from uoms.core.errors import InputError

_TRANSIENT = {429, 502, 503, 504}
_NOT_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_LONGEST_WAIT_SECONDS = 60


class ServiceError(RuntimeError):
    """The service refused, failed or cannot be reached. Unusable data is an `InputError` instead.

    Attributes:
        status: The HTTP status, or None if there is none to tell.
    """

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def path_segment(text: str) -> str:
    """Quote an id or a name as one part of a path, whatever it holds."""
    if not text.strip("."):
        raise InputError(f'"{text}" is not an id or a name.')
    return quote(text, safe="")


class Connection:
    def __init__(self, url: str, api_key: str | None, retries: int, timeout: float) -> None:
        try:
            base = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise InputError("Give the service's URL, such as http://localhost:8000.")
        if not ((key := (api_key or "").strip()).isascii() and key.isprintable()):
            raise InputError("The API key holds characters that no key has. Copy it again.")
        self.url, self._retries = str(base.copy_with(userinfo=b"")).rstrip("/"), retries
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(timeout, connect=min(10, timeout)),
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        route: str,
        *,
        repeatable: bool = False,
        retries: int | None = None,
        into: BinaryIO | None = None,
        **request: Any,
    ) -> httpx.Response:
        """Send a request. A POST that may have been carried out is retried only if `repeatable`.

        A successful answer's body goes `into` a file, if one is given, and is not held.
        """
        repeatable, attempt = repeatable or method != "POST", 0
        retries = self._retries if retries is None else retries
        if params := request.get("params"):
            request["params"] = {name: each for name, each in params.items() if each is not None}
        while True:
            wait = 0.5 * 2 ** min(attempt, 7) * random.uniform(0.75, 1.25)
            try:
                # With one leading slash, no route can name another host to take the key.
                response = self._request(method, f"/{route.lstrip('/')}", into, request)
            except httpx.TransportError as error:
                if attempt >= retries or not (repeatable or isinstance(error, _NOT_SENT)):
                    cause = str(error) or type(error).__name__
                    raise ServiceError(f"No answer from {self.url}: {cause}") from error
            else:
                if (status := response.status_code) < 300:
                    return response
                transient = status in _TRANSIENT and (repeatable or status == 429)
                if attempt >= retries or not transient:
                    raise _error(response)
                retry_after = response.headers.get("retry-after", "")
                wait = max(wait, int(retry_after) if retry_after.isdecimal() else 0)
            time.sleep(min(wait, _LONGEST_WAIT_SECONDS))
            attempt += 1

    def _request(
        self, method: str, url: str, into: BinaryIO | None, request: dict[str, Any]
    ) -> httpx.Response:
        if into is None:
            return self._http.request(method, url, **request)
        with self._http.stream(method, url, **request) as response:
            if response.is_success:
                into.truncate(into.seek(0))
                into.writelines(response.iter_bytes())
            else:
                response.read()
        return response

    def json(self, method: str, route: str, **request: Any) -> Any:
        return self.decode(self.send(method, route, **request), route)

    def decode(self, response: httpx.Response, route: str) -> Any:
        try:
            return response.json() if response.content else None
        except ValueError:
            raise ServiceError(f"The answer of {self.url} to {route} is not JSON.") from None

    def items(self, route: str, **params: Any) -> Iterator[dict[str, Any]]:
        page = self.json("GET", route, params=params or None)
        yield from page["items"]
        while page["next_cursor"]:
            page = self.json("GET", route, params=params | {"cursor": page["next_cursor"]})
            yield from page["items"]


def _error(response: httpx.Response) -> Exception:
    status = response.status_code
    try:
        problem = response.json()
        detail = str(problem.get("detail") or problem["error"])
    except (ValueError, KeyError, AttributeError):
        detail = f"The service answered {status} {response.reason_phrase}."
    return InputError(detail) if status in (413, 422) else ServiceError(detail, status)
