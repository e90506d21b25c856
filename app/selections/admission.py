"""Whether a selection may be queued: it is no repeat, has room, and is within the limits."""

from typing import Annotated

from fastapi import Header, HTTPException
from sqlalchemy.orm import Session

from uoms.app.context.caller import Caller, CallerDep
from uoms.app.requests.idempotency import KEY_REUSED, MAX_KEY_LENGTH
from uoms.core.errors import InputError
from uoms.selection.options.schema import Options
from uoms.storage import queries
from uoms.storage.jobs import heartbeats
from uoms.storage.tables import SelectionRow

IdempotencyKey = Annotated[str | None, Header(max_length=MAX_KEY_LENGTH)]


class DuplicateRequestError(Exception):
    """The request has been made before. Raising this undoes whatever the repeat has stored."""

    def __init__(self, earlier: SelectionRow) -> None:
        self.earlier = earlier


def refuse_early(caller: CallerDep, idempotency_key: IdempotencyKey = None) -> None:
    """Refuse before the upload is read if the queue is full. A repeated request needs no room."""
    with caller.database.sessions() as session:
        key = idempotency_key
        if not (key and queries.selection_with_key(session, caller.owner, key)):
            _require_room(caller, session)


def _require_room(caller: Caller, session: Session, wanted: int = 1) -> None:
    limit = caller.service.settings.max_queued
    if wanted > limit:
        raise InputError(f"That is {wanted:,} groups, and at most {limit:,} may be queued at once.")
    if (waiting := queries.count_unfinished(session, caller.owner)) + wanted > limit:
        raise HTTPException(
            429,
            f"You have {waiting:,} selections queued or running, and the limit is {limit:,}. "
            "Wait for one to end, or cancel one.",
            {"Retry-After": "10"},
        )


def admit(caller: Caller, session: Session, row: SelectionRow, wanted: int = 1) -> None:
    key = row.idempotency_key
    if key is not None and (earlier := queries.selection_with_key(session, caller.owner, key)):
        if earlier.request_sha256 != row.request_sha256:
            raise InputError(KEY_REUSED)
        # Detached, so that the rollback leaves its values in place.
        session.expunge(earlier)
        raise DuplicateRequestError(earlier)
    _require_room(caller, session, wanted)


def check_count(caller: Caller, options: Options, count: int) -> None:
    settings = caller.service.settings
    if options.grid and count > settings.max_grid:
        raise InputError(
            f"That grid has {count:,} combinations, and the limit is {settings.max_grid:,}. "
            "Give it fewer values."
        )
    if not options.grid and count > (limit := settings.max_candidates):
        raise InputError(
            f"That is {count} candidates, and the limit is {limit}. "
            "Choose a smaller preset, or list fewer candidates."
        )


def check_options(caller: Caller, options: Options) -> None:
    """Check the options before the file is read. Count as for a table: a series has no fewer."""
    check_count(caller, options, len(options.resolve_candidates()))
    if options.device == "cuda":
        with caller.database.read_transaction() as transaction:
            if not any("cuda" in worker.queues for worker in heartbeats.alive(transaction)):
                raise InputError(
                    'device is "cuda", but no worker has a CUDA device. Use "auto" or "cpu".'
                )
