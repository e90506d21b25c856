"""API keys. Only a hash is stored; a key is 256 random bits, so a quick hash is enough."""

import hashlib
import secrets
from bisect import bisect_right
from collections.abc import Callable, Sequence

from pydantic import BaseModel
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from uoms.core.errors import InputError
from uoms.storage.tables import KEYLESS, KeyRow, RevisionRow, Role
from uoms.storage.values import new_id, now, storable

ANY_EVER = select(KeyRow.id).limit(1)
"""Keys are required from the first on: revoking the last must not open the service to everyone."""
IN_USE = select(KeyRow.id, KeyRow.owner, KeyRow.role).where(
    KeyRow.sha256 == bindparam("sha256"), KeyRow.revoked_at.is_(None)
)


class Author(BaseModel, from_attributes=True):
    """The key that did something, under its present name. It may have been revoked since."""

    id: str
    name: str | None


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create(
    session: Session, name: str | None, inherit: str | None = None, role: Role = "write"
) -> tuple[KeyRow, str]:
    """Return a new key's row and secret. With `inherit`, it sees that key's or the keyless data."""
    identifier, secret = new_id(), f"uoms_{secrets.token_urlsafe(32)}"
    owner = inherit if inherit in (None, KEYLESS) else find(session, str(inherit)).owner
    row = KeyRow(
        id=identifier, owner=owner or identifier, name=name, role=role, sha256=digest(secret)
    )
    session.add(row)
    session.flush()
    return row, secret


def list_all(session: Session) -> Sequence[KeyRow]:
    return session.scalars(select(KeyRow).order_by(KeyRow.id)).all()


def ids_of(session: Session, owner: str) -> set[str]:
    """List the names of an owner: its own, and the id of each key that sees or saw its data."""
    return {owner, *session.scalars(select(KeyRow.id).where(KeyRow.owner == owner))}


def find(session: Session, given: str) -> KeyRow:
    """Find a key by its id, by the key itself, or by a name that only one key in use has."""
    rows = list_all(session)
    found = [row for row in rows if given == row.id or digest(given) == row.sha256]
    named = [row for row in rows if row.name == storable(given)]
    found = found or [row for row in named if row.revoked_at is None] or named
    if len(found) != 1:
        problem = "Several keys have that name" if found else "There is no such key"
        raise InputError(f"{problem}. Give an id from: uoms keys list")
    return found[0]


def revoke(session: Session, given: str) -> KeyRow:
    row = find(session, given)
    row.revoked_at = row.revoked_at or now()
    return row


def verdict_authors(session: Session, selection_id: str) -> Callable[[int], Author | None]:
    """Make a function that tells who gave a selection's verdict, from its place among them all."""
    query = select(RevisionRow.first_verdict, KeyRow).outerjoin(KeyRow)
    own = RevisionRow.selection_id == selection_id, RevisionRow.first_verdict.is_not(None)
    rounds = session.execute(query.where(*own).order_by(RevisionRow.revision)).all()
    starts = [first or 0 for first, _ in rounds]
    authors = [None, *(Author.model_validate(key) if key else None for _, key in rounds)]
    return lambda number: authors[bisect_right(starts, number)]


def any_in_use(session: Session) -> bool:
    return session.scalar(select(KeyRow.id).where(KeyRow.revoked_at.is_(None)).limit(1)) is not None
