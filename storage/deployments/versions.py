"""Keeps which model a deployment's name points at. Every change is made under the lock."""

import re
from collections.abc import Sequence
from itertools import dropwhile

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from uoms.storage import queries
from uoms.storage.deployments.tables import (
    NAME_PATTERN,
    Action,
    DeploymentRow,
    HistoryRow,
    RefitRow,
    VersionRow,
)
from uoms.storage.queries import ConflictError, NotFoundError
from uoms.storage.tables import UNFINISHED, ModelRow, SelectionRow
from uoms.storage.values import new_id

_ROLLBACKS_KEPT = 100

_NAMED = (DeploymentRow.owner == bindparam("owner")) & (DeploymentRow.name == bindparam("name"))
SERVING = select(
    DeploymentRow.id, DeploymentRow.keep_scores, VersionRow.version, VersionRow.model_id
).where(
    _NAMED,
    VersionRow.deployment_id == DeploymentRow.id,
    VersionRow.version == func.coalesce(bindparam("version"), DeploymentRow.version),
)
"""This query finds what it takes to score with one version, or with None the live one."""


def is_name(text: str) -> bool:
    return re.fullmatch(NAME_PATTERN, text) is not None


def find(session: Session, owner: str, name: str) -> DeploymentRow:
    query = select(DeploymentRow).where(_NAMED)
    if not is_name(name) or not (row := session.scalar(query, {"owner": owner, "name": name})):
        raise NotFoundError(DeploymentRow, name)
    return row


def live(session: Session, row: DeploymentRow) -> VersionRow:
    """Return the live version. Its model exists, since a live one cannot be deleted."""
    return session.get_one(VersionRow, (row.id, row.version))


def find_version(session: Session, row: DeploymentRow, number: int) -> VersionRow:
    """Return a version that can score, or say why this one cannot."""
    if (found := session.get(VersionRow, (row.id, number))) is None:
        raise NotFoundError(f"version {number} of deployment", row.name)
    if found.model_id is None:
        raise ConflictError(
            f'The model of version {number} of "{row.name}" has been deleted. '
            "Choose another version."
        )
    return found


def newest(
    session: Session, row: DeploymentRow, before: int | None, count: int
) -> Sequence[VersionRow]:
    query = select(VersionRow).where(VersionRow.deployment_id == row.id)
    query = query if before is None else query.where(VersionRow.version < before)
    return session.scalars(query.order_by(VersionRow.version.desc()).limit(count)).all()


def history(
    session: Session, row: DeploymentRow, before: int | None, count: int
) -> Sequence[HistoryRow]:
    """List the changes of the live version, newest first."""
    query = select(HistoryRow).where(HistoryRow.deployment_id == row.id)
    query = query if before is None else query.where(HistoryRow.number < before)
    return session.scalars(query.order_by(HistoryRow.number.desc()).limit(count)).all()


def _record(
    session: Session, row: DeploymentRow, action: Action, was: int | None, key_id: str | None
) -> None:
    last = select(func.max(HistoryRow.number)).where(HistoryRow.deployment_id == row.id)
    entry = HistoryRow(deployment_id=row.id, number=(session.scalar(last) or 0) + 1, key_id=key_id)
    entry.action, entry.version, entry.from_version = action, row.version, was
    session.add(entry)
    session.flush()


def create(
    session: Session, owner: str, name: str, model_id: str, key_id: str | None
) -> DeploymentRow:
    if session.scalar(select(DeploymentRow.id).where(_NAMED), {"owner": owner, "name": name}):
        raise ConflictError(
            f'There is a deployment "{name}" already. Promote the model there, or choose '
            "another name."
        )
    session.add(row := DeploymentRow(id=new_id(), owner=owner, name=name, version=1, earlier=[]))
    session.flush()
    add(session, row, model_id)
    _record(session, row, "create", None, key_id)
    return row


def add(
    session: Session, row: DeploymentRow, model_id: str, selection_id: str | None = None
) -> VersionRow:
    """Add a model as a version. One that is a version stays that, so a request can be repeated."""
    model = queries.find(session, row.owner, ModelRow, model_id)
    own = VersionRow.deployment_id == row.id
    if known := session.scalar(select(VersionRow).where(own, VersionRow.model_id == model.id)):
        return known
    added = VersionRow(
        deployment_id=row.id,
        version=(session.scalar(select(func.max(VersionRow.version)).where(own)) or 0) + 1,
        model_id=model.id,
        selection_id=selection_id,
        contamination=model.summary.get("contamination"),
    )
    session.add(added)
    session.flush()
    return added


def promote(session: Session, row: DeploymentRow, number: int, key_id: str | None) -> None:
    """Make a version live as a user's decision, which no refit that is under way may undo."""
    row.promotions += 1
    _make_live(session, row, find_version(session, row, number).version, "promote", key_id)


def _make_live(
    session: Session, row: DeploymentRow, number: int, action: Action, key_id: str | None
) -> None:
    if number != (was := row.version):
        row.earlier, row.version = [*row.earlier, was][-_ROLLBACKS_KEPT:], number
        _record(session, row, action, was, key_id)


def rollback_targets(session: Session, row: DeploymentRow) -> list[int]:
    """List the earlier live versions up to the last that can take over, as it has its model."""
    own = VersionRow.deployment_id == row.id, VersionRow.model_id.is_not(None)
    query = select(VersionRow.version).where(*own, VersionRow.version.in_(row.earlier))
    intact = set(session.scalars(query)) - {row.version}
    return [*dropwhile(lambda number: number not in intact, reversed(row.earlier))][::-1]


def roll_back(session: Session, row: DeploymentRow, key_id: str | None) -> None:
    if not (targets := rollback_targets(session, row)):
        deleted = " whose model has not been deleted" if row.earlier else ""
        raise ConflictError(
            f'"{row.name}" had no live version before version {row.version}{deleted}. '
            "Promote another version instead."
        )
    was = row.version
    row.earlier, row.version, row.promotions = targets[:-1], targets[-1], row.promotions + 1
    _record(session, row, "rollback", was, key_id)


def add_if_refit(session: Session, selection_id: str, model_id: str) -> None:
    """If the selection is a refit, make its model a version."""
    if (refit := session.get(RefitRow, selection_id)) is None:
        return
    row = session.get_one(DeploymentRow, refit.deployment_id)
    added = add(session, row, model_id, selection_id)
    row.scheduled_sha256 = refit.scheduled_sha256 or row.scheduled_sha256
    if refit.promote_over is None:
        return
    if refit.promote_over != row.promotions:
        added.note = "It was not made live, since someone promoted or rolled back meanwhile."
    elif (live(session, row).selection_id or "") > selection_id:
        added.note = "It was not made live, since a refit that was started later is."
    else:
        action: Action = "schedule" if refit.scheduled_sha256 else "refit"
        _make_live(session, row, added.version, action, refit.key_id)


def is_refit(session: Session, selection_id: str) -> bool:
    return session.get(RefitRow, selection_id) is not None


def is_refitting(session: Session, row: DeploymentRow) -> bool:
    query = select(RefitRow).join(SelectionRow).where(RefitRow.deployment_id == row.id)
    return bool(session.scalar(select(query.where(SelectionRow.status.in_(UNFINISHED)).exists())))


def has_seen(session: Session, row: DeploymentRow, sha256: str) -> bool:
    """Say whether the schedule has dealt with this data, or the live or newest version has it.

    A schedule that remembers nothing yet must not undo a rollback from any version.
    """
    if row.scheduled_sha256 == sha256:
        return True
    count = 1 if row.scheduled_sha256 else _ROLLBACKS_KEPT
    versions = (live(session, row), *newest(session, row, None, count))
    models = (session.get(ModelRow, each.model_id) for each in versions if each.model_id)
    return any(model and model.summary["dataset_sha256"] == sha256 for model in models)


def require_not_live(session: Session, model_id: str) -> None:
    query = select(DeploymentRow.name).join(VersionRow).where(VersionRow.model_id == model_id)
    if name := session.scalar(query.where(VersionRow.version == DeploymentRow.version).limit(1)):
        raise ConflictError(
            f'The model is live in deployment "{name}". Promote another there, or delete the '
            "deployment first."
        )
