"""A service, for the commands that take --server."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from uoms._cli.terminal import eprint
from uoms._client.client import Client
from uoms._client.connection import ServiceError

_RETRIES = 5


@contextmanager
def connected(server: str) -> Iterator[Client]:
    try:
        # A wrong address should not take all the retries to show.
        with Client(server, retries=1) as first:
            first.request("GET", "healthz")
        with Client(server, retries=_RETRIES) as client:
            yield client
    except ServiceError as error:
        hint = " This command takes it from UOMS_API_KEY." if error.status == 401 else ""
        eprint(f"Error: {error}{hint}")
        raise typer.Exit(2 if error.status in (401, 403, 404, 409) else 1) from None
