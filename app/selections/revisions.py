"""The way from a request to the files of a finished selection, at one of its revisions."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from fastapi import HTTPException, Query

from uoms.app.context import Caller
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.storage import queries
from uoms.storage.queries import ConflictError
from uoms.storage.tables import UNFINISHED, RevisionRow, SelectionRow

RETRY_AFTER = {"Retry-After": "1"}

Revision = Annotated[
    int | None, Query(ge=1, lt=2**31, description="An earlier revision; by default the latest.")
]
Needs = Callable[[Workspace, Outcome], Iterable[Path]]


def everything(workspace: Workspace, outcome: Outcome) -> list[Path]:
    return [*workspace.contents, *outcome.files]


def ranking_file(workspace: Workspace, outcome: Outcome) -> list[Path]:
    return [outcome.ranking.path]


def verdicts_file(workspace: Workspace, outcome: Outcome) -> list[Path]:
    return [outcome.verdicts.path]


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
    with caller.service.store.database.sessions() as session:
        found = queries.revision(session, row, revision)
    if found is None:
        raise HTTPException(404, f"There is no revision {revision}: the latest is {row.revision}.")
    return found


@contextmanager
def finished(
    caller: Caller, selection_id: str, revision: int | None, needs: Needs
) -> Iterator[tuple[Workspace, Outcome]]:
    with caller.reading(SelectionRow, selection_id) as row:
        folder, files = find_revision(caller, row, revision).folder, caller.service.store.files
        with files.workspace(
            SelectionRow.place(row.id), lambda w: needs(w, w.revision(folder))
        ) as found:
            yield found, found.revision(folder)
