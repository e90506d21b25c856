"""Opens the files of a finished selection, at one of its revisions."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO, NamedTuple, TypeVar, TypeVarTuple

from fastapi import HTTPException, Query
from starlette.concurrency import run_in_threadpool

from uoms.app.context.caller import Caller
from uoms.app.requests.responses import RETRY_AFTER
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.serving.calls import write_to
from uoms.storage import queries
from uoms.storage.database import is_full
from uoms.storage.queries import ConflictError
from uoms.storage.tables import UNFINISHED, RevisionRow, SelectionRow

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

Revision = Annotated[
    int | None, Query(ge=1, lt=2**31, description="An earlier revision; by default the latest.")
]
FileSelector = Callable[[Workspace, RevisionFiles], Iterable[Path]]
"""Names the files that must be fetched from the store."""


def all_files(workspace: Workspace, outcome: RevisionFiles) -> list[Path]:
    return [*workspace.contents, *outcome.files]


def find_revision(caller: Caller, row: SelectionRow, revision: int | None) -> RevisionRow:
    if row.is_parent:
        raise ConflictError(
            'With group_by, the results are those of its children. Use an id from "children".'
        )
    if row.status in UNFINISHED:
        raise HTTPException(409, f"The selection is still {row.status}.", RETRY_AFTER)
    if row.status == "cancelled":
        raise ConflictError("The selection was cancelled, so it has no result.")
    if row.status == "failed":
        raise ConflictError(f"The selection failed, so it has no result. {row.error}")
    with caller.database.sessions() as session:
        found = queries.revision(session, row, revision)
    if found is None:
        raise HTTPException(404, f"There is no revision {revision}: the latest is {row.revision}.")
    return found


class Result(NamedTuple):
    """A finished selection at one revision, by default the latest."""

    caller: Caller
    selection_id: str
    revision: int | None = None

    @contextmanager
    def open(self, needs: FileSelector) -> Iterator[tuple[Workspace, RevisionFiles]]:
        caller, store = self.caller, self.caller.service.store
        with caller.reading(SelectionRow, self.selection_id) as row:
            folder = find_revision(caller, row, self.revision).folder
            place = SelectionRow.place(row.id)
            with store.files.workspace(place, lambda w: needs(w, w.revision(folder))) as workspace:
                yield workspace, workspace.revision(folder)

    async def query(
        self, needs: FileSelector, work: Callable[[Workspace, RevisionFiles, *Ts], T], *args: *Ts
    ) -> T:
        """Call a function on the result's files, in a child process."""

        def run() -> T:
            with self.open(needs) as found:
                return self.caller.service.subprocesses.run(work, *found, *args)

        return await self.caller.run_query(run)

    async def written(
        self,
        needs: FileSelector,
        write: Callable[[Workspace, RevisionFiles, BinaryIO, *Ts], None],
        *args: *Ts,
    ) -> BinaryIO:
        """Have a child process write a scratch file, and open it. It goes once it is closed."""
        try:
            with self.caller.service.store.scratch.folder() as folder:
                await self.query(needs, write_to, folder / "answer", write, *args)
                return (folder / "answer").open("rb")
        except OSError as error:
            if not is_full(error):
                raise
        # On a full disk, users must still be able to take their results away.
        return io.BytesIO(await self.query(needs, write_to, None, write, *args))

    async def look_up(self, read: Callable[[RevisionFiles, *Ts], T], *args: *Ts) -> T:
        """Call a function on the revision's first page alone, which is small."""

        def run() -> T:
            with self.open(lambda _, own: [own.first_page]) as (_, own):
                return read(own, *args)

        return await run_in_threadpool(run)
