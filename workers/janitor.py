"""Deletes what has outlived its retention, and removes the files of whatever is gone."""

import logging
from datetime import timedelta
from functools import partial

from uoms.storage import queries
from uoms.storage.deployments import served
from uoms.storage.settings import Settings
from uoms.storage.store import Store, forget
from uoms.storage.tables import DatasetRow, ModelRow, SelectionRow
from uoms.storage.values import now
from uoms.workers.ticker import Ticker

_log = logging.getLogger(__name__)


def janitor(store: Store, settings: Settings) -> Ticker:
    return Ticker("janitor", partial(clean_up, store, settings), 2)


def clean_up(store: Store, settings: Settings) -> None:
    for table, days in (
        (DatasetRow, settings.retention_days),
        (SelectionRow, settings.retention_days),
        (ModelRow, settings.model_retention_days),
    ):
        if days is None:
            continue
        with store.database.exclusive() as turn:
            expired = queries.older_than(turn.session, table, turn.now - timedelta(days))
            for identifier in expired:
                forget(turn, table, identifier)
        for identifier in expired:
            _log.info("Deleted %s at the end of its retention", table.place(identifier))
    if settings.score_retention_days is not None:
        served.expire(store.database, now() - timedelta(settings.score_retention_days))
    store.sweep()
    store.files.tidy()
    store.database.keep_reserve()
