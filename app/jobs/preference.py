"""Tells whether a request asks to be a job, by the header Prefer (RFC 7240)."""

import re
from collections.abc import Iterable
from typing import Any

from uoms.app.jobs.schemas import Job
from uoms.app.requests.openapi import json_content

RESPOND_ASYNC, IF_WORKERS = "respond-async", "if-workers"

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"?')


def async_parameters(headers: Iterable[str]) -> set[str] | None:
    """Give the parameters of `respond-async`, or None if it is not among the preferences."""
    for header in headers:
        for preference in _QUOTED.sub("", header.lower()).split(","):
            name, *parameters = (part.partition("=")[0].strip() for part in preference.split(";"))
            if name == RESPOND_ASYNC:
                return set(parameters)
    return None


def or_job(operation: dict[str, Any]) -> dict[str, Any]:
    """Add to a route's OpenAPI description that it can be asked for as a job."""
    headers = {
        "Prefer": f"`{RESPOND_ASYNC}` makes it a job: poll `Location`, then get the `result_url`.",
        "Idempotency-Key": "Repeating a request for a job with the same key returns the first job.",
    }
    parameters = [
        {"name": name, "in": "header", "description": text, "schema": {"type": "string"}}
        for name, text in headers.items()
    ]
    accepted = {"description": "The job has been queued", "content": json_content(Job)}
    return operation | {"parameters": parameters, "responses": {"202": accepted}}
