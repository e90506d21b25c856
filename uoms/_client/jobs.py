"""Long requests as jobs, so that no connection has to last as long as the work."""

import time
import uuid
from contextlib import suppress
from typing import Any

import httpx

from uoms._client.connection import Connection, ServiceError, path_segment

UNFINISHED = ("queued", "running")


def pause_after(waited: float) -> float:
    """Give the seconds until the next poll, which add little to a wait of any length."""
    return min(max(waited / 20, 0.02), 2)


def post_as_job(connection: Connection, route: str, **request: Any) -> httpx.Response:
    """Give the answer that waiting would. Nothing is left on the service, even after Ctrl-C.

    A service without workers answers at once, as does one that is too old to know of jobs.
    """
    headers = {"Prefer": "respond-async; if-workers", "Idempotency-Key": uuid.uuid4().hex}
    response = connection.send("POST", route, headers=headers, **request)
    if response.status_code != 202:
        return response
    job, started = connection.decode(response, route), time.monotonic()
    own = f"v1/jobs/{path_segment(job['id'])}"
    try:
        while job["status"] in UNFINISHED:
            time.sleep(pause_after(time.monotonic() - started))
            job = connection.json("GET", own)
        return connection.send("GET", f"{own}/result")
    finally:
        # Should this fail, the job's retention deals with it.
        with suppress(ServiceError):
            connection.send("DELETE", own, retries=0)
