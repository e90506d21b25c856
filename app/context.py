"""What every route is given."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, Request
from sqlalchemy.orm import Session

from uoms.app.models.cache import ModelCache
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.storage import queries
from uoms.storage.database import Transaction
from uoms.storage.deployments import versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.files.sources import Sources
from uoms.storage.lookups import Lookups
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.tables import Owned, Resource
from uoms.table_io.base.size_limits import SizeLimits
from uoms.workers.runners import Runner
from uoms.workers.webhooks.targets import Targets

R = TypeVar("R", bound=Owned)
T = TypeVar("T")


class Lane:
    """Slow requests wait here without a thread, so that they cannot crowd out the quick ones."""

    def __init__(self, per_owner: int) -> None:
        self._owners: defaultdict[str, anyio.Semaphore] = defaultdict(
            lambda: anyio.Semaphore(per_owner)
        )
        # One more than any owner may take, so that no owner alone can keep the others waiting.
        self._threads = anyio.CapacityLimiter(per_owner + 1)

    async def run(self, owner: str, work: Callable[[], T]) -> T:
        async with self._owners[owner]:
            return await anyio.to_thread.run_sync(work, limiter=self._threads)


@dataclass(frozen=True)
class Service:
    settings: Settings
    store: Store
    sources: Sources
    runner: Runner
    errands: SubprocessCaller
    ceilings: SizeLimits
    intake: Lane
    output: Lane
    models: ModelCache
    lookups: Lookups
    targets: Targets


@dataclass(frozen=True)
class Caller:
    """The service as one key sees it. Routes reach stored rows through this alone."""

    service: Service
    owner: str

    @classmethod
    def of(cls, request: Request) -> "Caller":
        return cls(request.app.state.service, request.state.owner)

    def find(self, table: type[R], identifier: str) -> R:
        with self.service.store.database.sessions() as session:
            return queries.find(session, self.owner, table, identifier)

    @contextmanager
    def reading(self, table: type[R], identifier: str) -> Iterator[R]:
        """For work on a resource's files, which a delete may take away half-way."""
        row = self.find(table, identifier)
        try:
            yield row
        except Exception as error:
            self.find(table, identifier)
            if isinstance(error, FileNotFoundError):
                self.service.store.require_files()
            raise

    @contextmanager
    def file_of(self, table: type[Resource], identifier: str) -> Iterator[Path]:
        files = self.service.store.files
        with self.reading(table, identifier) as row, files.local(table.place(row.id)) as path:
            yield path

    @contextmanager
    def deployment(self, name: str) -> Iterator[tuple[Session, DeploymentRow]]:
        with self.service.store.database.sessions() as session:
            yield session, versions.find(session, self.owner, name)

    @contextmanager
    def changing(self, table: type[R], identifier: str) -> Iterator[tuple[Transaction, R]]:
        """The row under the lock. Leaving the block commits."""
        with self.service.store.database.exclusive() as turn:
            yield turn, queries.find(turn.session, self.owner, table, identifier)

    @contextmanager
    def changing_deployment(self, name: str) -> Iterator[tuple[Transaction, DeploymentRow]]:
        with self.service.store.database.exclusive() as turn:
            yield turn, versions.find(turn.session, self.owner, name)

    async def take_in(self, work: Callable[[], T]) -> T:
        """Run slow work on new data, in its turn."""
        return await self.service.intake.run(self.owner, work)

    async def give_out(self, work: Callable[[], T]) -> T:
        """The same for scores, anomalies and exports, which need not wait for uploads."""
        return await self.service.output.run(self.owner, work)

    def delete(self, table: type[Resource], identifier: str) -> None:
        self.service.store.delete(self.owner, table, identifier)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(_service)]


async def _caller(request: Request) -> Caller:
    return Caller.of(request)


CallerDep = Annotated[Caller, Depends(_caller)]
