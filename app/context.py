"""What every route is given."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, Request

from detectors.model import Model
from selection.execution.errands import Errands
from storage import queries
from storage.files.sources import Sources
from storage.settings import Settings
from storage.store import Store
from storage.tables import Resource
from table_io.ceilings import Ceilings
from workers.runners import Runner

R = TypeVar("R", bound=Resource)
T = TypeVar("T")


class Lane:
    """Slow requests wait here without a thread, so that they cannot crowd out the quick ones."""

    def __init__(self, width: int) -> None:
        self._limiter = anyio.CapacityLimiter(width)

    async def run(self, work: Callable[[], T]) -> T:
        return await anyio.to_thread.run_sync(work, limiter=self._limiter)


@dataclass(frozen=True)
class Service:
    settings: Settings
    store: Store
    sources: Sources
    runner: Runner
    errands: Errands
    ceilings: Ceilings
    intake: Lane
    """For new data."""
    output: Lane
    """For scores, anomalies and exports."""
    load_model: Callable[[str], Model]


@dataclass(frozen=True)
class Caller:
    """The service as one key sees it. Routes reach stored rows through this alone."""

    service: Service
    owner: str

    def find(self, table: type[R], identifier: str) -> R:
        with self.service.store.database.sessions() as session:
            return queries.find(session, self.owner, table, identifier)

    @contextmanager
    def reading(self, table: type[R], identifier: str) -> Iterator[R]:
        """For work on a resource's files, which a delete may take away half-way."""
        row = self.find(table, identifier)
        try:
            yield row
        except Exception:
            self.find(table, identifier)
            raise

    def delete(self, table: type[Resource], identifier: str) -> None:
        self.service.store.delete(self.owner, table, identifier)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(_service)]


async def _caller(request: Request, service: ServiceDep) -> Caller:
    return Caller(service, request.state.owner)


CallerDep = Annotated[Caller, Depends(_caller)]
