"""What every route is given."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Request

from detectors.model import Model
from storage import queries
from storage.store import Store
from storage.tables import Resource
from workers.embedded import EmbeddedRunner

R = TypeVar("R", bound=Resource)


@dataclass(frozen=True)
class Service:
    store: Store
    runner: EmbeddedRunner
    load_model: Callable[[str], Model]

    def find(self, table: type[R], identifier: str) -> R:
        with self.store.sessions() as session:
            return queries.find(session, table, identifier)

    @contextmanager
    def reading(self, table: type[R], identifier: str) -> Iterator[R]:
        """For work on a resource's files, which a delete may take away half-way."""
        try:
            yield self.find(table, identifier)
        except OSError:
            self.find(table, identifier)
            raise

    def forget(self, table: type[Resource], identifier: str) -> None:
        """Delete the row. Its files go afterwards, so that no row is ever left without them."""
        with self.store.sessions.begin() as session:
            queries.remove(session, table, identifier)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(_service)]
