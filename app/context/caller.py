"""The service as one key sees it, and the dependencies that give it to a route."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, ParamSpec, TypeVar, TypeVarTuple, cast

from fastapi import Depends, Request
from sqlalchemy.orm import Session

from uoms.app.context.model_cache import CachedModel
from uoms.app.context.service import Service
from uoms.storage import keys, queries
from uoms.storage.database import Database, Transaction
from uoms.storage.deployments import versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.files.sources import Sources
from uoms.storage.tables import ModelRow, Owned, Resource, Role
from uoms.workers.deletion import delete_resource

P = ParamSpec("P")
R = TypeVar("R", bound=Owned)
T = TypeVar("T")
Ts = TypeVarTuple("Ts")


@dataclass(frozen=True)
class Caller:
    """Routes reach stored rows through this alone, so each key sees only its owner's."""

    service: Service
    owner: str
    key_id: str | None
    """It is None on a service that has no keys."""
    role: Role

    @property
    def database(self) -> Database:
        return self.service.store.database

    def sources(self) -> Sources:
        with self.database.sessions() as session:
            return self.service.all_sources.open_to(keys.ids_of(session, self.owner))

    def find(self, table: type[R], identifier: str) -> R:
        with self.database.sessions() as session:
            return queries.find(session, self.owner, table, identifier)

    @contextmanager
    def reading(self, table: type[R], identifier: str) -> Iterator[R]:
        """Guard work on a resource's files: if it is deleted half-way, the error says so."""
        row = self.find(table, identifier)
        try:
            yield row
        except Exception as error:
            self.find(table, identifier)
            if isinstance(error, FileNotFoundError):
                self.service.store.require_files()
            raise

    def load_model(self, model_id: str) -> CachedModel:
        """Give a model already found to be the owner's: a cached one is not looked up again."""
        if (cached := self.service.models.peek(model_id)) is not None:
            return cached
        with self.reading(ModelRow, model_id):
            return self.service.models.load(model_id)

    @contextmanager
    def file_of(self, table: type[Resource], identifier: str) -> Iterator[Path]:
        files = self.service.store.files
        with self.reading(table, identifier) as row, files.local(table.place(row.id)) as path:
            yield path

    @contextmanager
    def deployment(self, name: str) -> Iterator[tuple[Session, DeploymentRow]]:
        with self.database.sessions() as session:
            yield session, versions.find(session, self.owner, name)

    @contextmanager
    def for_update(self, table: type[R], identifier: str) -> Iterator[tuple[Transaction, R]]:
        """Give the row under the database's lock. Leaving the block commits."""
        with self.database.exclusive() as transaction:
            yield transaction, queries.find(transaction.session, self.owner, table, identifier)

    @contextmanager
    def deployment_for_update(self, name: str) -> Iterator[tuple[Transaction, DeploymentRow]]:
        with self.database.exclusive() as transaction:
            yield transaction, versions.find(transaction.session, self.owner, name)

    def call_on_file(
        self, table: type[Resource], identifier: str, function: Callable[[Path, *Ts], T], *args: *Ts
    ) -> T:
        """Call a function on a stored file, in a child process."""
        with self.file_of(table, identifier) as path:
            return self.service.subprocesses.run(function, path, *args)

    async def run_upload(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run slow work on new data in a thread, once the owner has a free slot."""
        return await self.service.upload_limiter.run(self.owner, partial(work, *args, **kwargs))

    async def run_query(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run slow work on stored data. It has its own slots, so it need not wait for uploads."""
        return await self.service.query_limiter.run(self.owner, partial(work, *args, **kwargs))

    async def run_scoring(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run a small request's scoring. One key's flood of those must not take every thread."""
        return await self.service.scoring_limiter.run(self.owner, partial(work, *args, **kwargs))

    def delete(self, table: type[Resource], identifier: str) -> None:
        delete_resource(self.service.store, self.owner, table, identifier)


async def _service(request: Request) -> Service:
    return cast(Service, request.app.state.service)


async def caller_of(request: Request) -> Caller:
    state = request.state
    return Caller(request.app.state.service, state.owner, state.key_id, state.role)


ServiceDep = Annotated[Service, Depends(_service)]
CallerDep = Annotated[Caller, Depends(caller_of)]
