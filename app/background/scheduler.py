"""Starts the refits that are due by each deployment's schedule. Every API process has one."""

import logging
from functools import partial
from typing import Any

from fastapi import HTTPException

from uoms.app.context.caller import Caller
from uoms.app.context.service import Service
from uoms.app.deployments.refits import submit_refit
from uoms.app.deployments.schemas import Schedule, ScheduledRefit
from uoms.app.requests.parsing import DataRequest
from uoms.app.requests.sources import fetch_source
from uoms.core import logs
from uoms.core.errors import InputError
from uoms.storage.deployments import schedule, versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.queries import NotFoundError
from uoms.workers.periodic_task import PeriodicTask

_RETRY_SECONDS = 60

_log = logging.getLogger(__name__)


def scheduler(service: Service) -> PeriodicTask:
    return PeriodicTask("scheduler", partial(_start_due_refits, service), 1)


def _start_due_refits(service: Service) -> None:
    """Start each due refit once, however many of its times passed while the service was down."""
    database = service.store.database
    while True:
        with database.read_transaction() as transaction:
            if schedule.first_due(transaction) is None:
                return
        with database.exclusive() as transaction:
            if (row := schedule.first_due(transaction)) is None:
                return
            # Should this process die, or the store be away, it comes due again.
            row.refit_at = lease = transaction.after(_RETRY_SECONDS)
        with logs.context(deployment=row.name):
            outcome = _attempt(Caller(service, row.owner, row.schedule_key_id, "write"), row)
            _log.info("Scheduled refit", extra=outcome)
        with database.exclusive() as transaction:
            if (current := transaction.session.get(DeploymentRow, row.id)) is not None:
                last = ScheduledRefit(at=transaction.now, **outcome)
                current.last_refit = last.model_dump(mode="json", exclude={"status"})
                if current.refit_at == lease:
                    schedule.plan(transaction, current)


def _attempt(caller: Caller, row: DeploymentRow) -> dict[str, Any]:
    planned, store = Schedule.model_construct(**row.schedule or {}), caller.service.store
    try:
        with caller.deployment(row.name) as (session, current):
            if versions.is_refitting(session, current):
                return {"skipped": "Another refit is under way."}
        with store.scratch.folder() as folder:
            file = fetch_source(caller, folder / "upload", planned.source, planned.path)
            with caller.deployment(row.name) as (session, current):
                if versions.has_seen(session, current, file.sha256):
                    what = "query's result" if planned.path is None else "file"
                    return {"skipped": f"The {what} has not changed."}
            # A second process that takes over from a slow one gets the same selection.
            key = f"schedule-{row.id}-{(row.last_refit or {}).get('at')}-{file.sha256}"
            request = DataRequest(caller, {}, file)
            started = submit_refit(request, row.name, planned.promote, key, scheduled=True)
    except (InputError, NotFoundError) as error:
        return {"error": str(error)}
    except HTTPException as error:
        return {"error": error.detail}
    return {"selection_id": started.id}
