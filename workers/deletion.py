"""Deletes resources and their files, on request or at the end of their retention."""

import logging
from contextlib import suppress
from datetime import timedelta
from functools import partial
from math import inf

from uoms.storage import queries, removals, retention
from uoms.storage.database import UNAVAILABLE, Transaction, is_full
from uoms.storage.deployments import served, versions
from uoms.storage.jobs import workloads
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.streams import streams
from uoms.storage.tables import DatasetRow, JobRow, ModelRow, Resource, SelectionRow
from uoms.storage.values import now
from uoms.workers import jobs, lifecycle
from uoms.workers.periodic_task import PeriodicTask

_log = logging.getLogger(__name__)


def cleanup_task(store: Store, settings: Settings) -> PeriodicTask:
    return PeriodicTask("clean-up", partial(clean_up, store, settings), 2)


def clean_up(store: Store, settings: Settings) -> None:
    for table, days in (
        (DatasetRow, settings.retention_days),
        (SelectionRow, settings.retention_days),
        (ModelRow, settings.model_retention_days),
        (JobRow, min(settings.job_retention_days, settings.retention_days or inf)),
    ):
        if days is None:
            continue
        with store.database.read_transaction() as transaction:
            if not retention.older_than(transaction, table, days):
                continue
        with store.database.exclusive() as transaction:
            expired = retention.older_than(transaction, table, days)
            for identifier in expired:
                delete_rows(transaction, table, identifier)
        for identifier in expired:
            _log.info("Deleted %s at the end of its retention", table.place(identifier))
    if settings.score_retention_days is not None:
        served.expire(store.database, now() - timedelta(settings.score_retention_days))
    store.sweep()
    store.files.drop_unused_copies()
    store.database.keep_reserve()


def delete_resource(store: Store, owner: str, table: type[Resource], identifier: str) -> None:
    """Delete an owner's resource. If its files cannot be removed now, a later sweep does it."""

    def commit() -> list[str]:
        with store.database.exclusive() as transaction:
            queries.find(transaction.session, owner, table, identifier)
            return delete_rows(transaction, table, identifier)

    try:
        places = commit()
    except UNAVAILABLE as error:
        if not (is_full(error) and store.database.spend_reserve()):
            raise
        places = commit()
    with suppress(*UNAVAILABLE):
        for place in places:
            store.sweep(place)
    store.database.erase_deleted()


def delete_rows(transaction: Transaction, table: type[Resource], identifier: str) -> list[str]:
    """Delete the row and any children. Return their places, which are listed for the next sweep."""
    row, identifiers = transaction.session.get(table, identifier), [identifier]
    _lock_selections(transaction, table, identifier)
    if table is JobRow:
        workloads.lock(transaction, identifier)
    if table is ModelRow:
        versions.require_not_live(transaction.session, identifier)
        streams.require_unused(transaction.session, identifier)
    if table is SelectionRow:
        identifiers += [child.id for child in queries.children(transaction.session, identifier)]
    for each in identifiers:
        jobs.fail_readers(transaction, table, each)
        queries.remove(transaction.session, table, each)
        removals.schedule(transaction, table.place(each))
    if isinstance(row, SelectionRow) and row.parent_id is not None:
        lifecycle.end_parent_if_done(transaction, row.parent_id)
    return [table.place(each) for each in identifiers]


def _lock_selections(transaction: Transaction, table: type[Resource], identifier: str) -> None:
    """Lock the selections that the delete will change: left to itself, it could deadlock."""
    if table is SelectionRow:
        lifecycle.lock_with_children(transaction, identifier)
    elif table is DatasetRow:
        workloads.lock_selections(transaction, SelectionRow.dataset_id == identifier)
