"""A job's life: its units, its progress and its end.

Its last unit, `answer`, does the work of the request. An evaluation's `score` units come before it.
Unless a function says otherwise, its caller holds the lock on the job's workload.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import select

from uoms.storage import removals
from uoms.storage.database import Transaction
from uoms.storage.jobs import unit_queue, workloads
from uoms.storage.queries import NotFoundError
from uoms.storage.tables import (
    UNFINISHED,
    DatasetRow,
    JobRow,
    Resource,
    SelectionRow,
    Status,
    UnitRow,
    WorkloadRow,
)
from uoms.workers import row_scores


def plan(transaction: Transaction, row: JobRow, revision: int, entries: Sequence[str]) -> None:
    """Add a new job. The `entries` of its selection's `revision` score every row first."""
    session, scoring = transaction.session, row_scores.plan(row.id, 0, revision, entries)
    row.total = len(entries) + 1
    for added in row, WorkloadRow(id=row.id, job_id=row.id, owner=row.owner):
        session.add(added)
        session.flush()
    answer = UnitRow(workload_id=row.id, position=len(scoring), step="answer", name="")
    answer.candidates, answer.need, answer.state = [], "cpu", "blocked" if scoring else "ready"
    session.add_all([*scoring, answer])
    workloads.recount(transaction, row.id)


def find(transaction: Transaction, workload_id: str) -> JobRow | None:
    """Return the job whose workload this is, if it is a job's."""
    return transaction.session.get(JobRow, workload_id, populate_existing=True)


def advance(transaction: Transaction, job_id: str) -> int:
    """Follow up a change to a job's units. Return 1 if its answer has become ready, or else 0."""
    *scoring, answer = sorted(unit_queue.units(transaction, job_id), key=lambda u: u.position)
    done = [unit for unit in scoring if unit.state == "done"]
    transaction.session.get_one(JobRow, job_id).done = sum(len(unit.candidates) for unit in done)
    if is_next := answer.state == "blocked" and len(done) == len(scoring):
        answer.state = "ready"
    workloads.recount(transaction, job_id)
    return int(is_next)


def end(transaction: Transaction, job_id: str, status: Status, **values: Any) -> None:
    """End a job unless it has ended or gone. An ending is final."""
    if (row := find(transaction, job_id)) is None or row.status not in UNFINISHED:
        return
    row.status, row.finished_at = status, transaction.now
    row.done = row.total if status == "succeeded" else row.done
    for name, value in values.items():
        setattr(row, name, value)
    unit_queue.skip_pending(transaction, job_id, status)
    workloads.recount(transaction, job_id)
    removals.schedule(transaction, JobRow.inputs(job_id))


def cancel(transaction: Transaction, job_id: str) -> None:
    """Lock a job and cancel it, unless a deployment would be left with a part of its scores."""
    workloads.lock(transaction, job_id)
    if (row := find(transaction, job_id)) is not None and not row.kept_scores:
        end(transaction, job_id, "cancelled")


def fail_readers(transaction: Transaction, table: type[Resource], identifier: str) -> None:
    """Lock and fail the jobs that read a resource, which is being deleted under the global lock."""
    if table not in (DatasetRow, SelectionRow):
        return
    column = JobRow.dataset_id if table is DatasetRow else JobRow.selection_id
    query = select(JobRow.id).where(JobRow.status.in_(UNFINISHED), column == identifier)
    for job_id in transaction.session.scalars(query.order_by(JobRow.id)).all():
        workloads.lock(transaction, job_id)
        error = str(NotFoundError(table, identifier))
        end(transaction, job_id, "failed", error=error, error_status=404)
