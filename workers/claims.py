"""A worker's claim on a unit: taking it, renewing its lease, and retrying when a try fails.

A function that takes a claim locks its workload, and raises `ClaimLostError` if the claim is void.
One that returns a number says how many units it has made ready.
"""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Row

from uoms.selection.budget import Budget
from uoms.selection.workspace.step import Step
from uoms.storage.database import Transaction
from uoms.storage.jobs import repository, unit_queue, workloads
from uoms.storage.jobs.unit_queue import UnitId
from uoms.storage.tables import JobRow, Queue, RevisionRow, UnitRow, WorkloadRow, in_state
from uoms.storage.values import new_id
from uoms.workers import jobs, lifecycle, row_scores

MAX_ATTEMPTS = 3
_FOR_REQUESTS = ("score", "answer")

_log = logging.getLogger(__name__)


class ClaimLostError(Exception):
    """The selection has ended or gone, or the unit was given to another worker."""


class Claimant(NamedTuple):
    worker: str
    needs: Collection[Queue]
    """The worker takes the units that have one of these needs."""
    lease_seconds: float


@dataclass(frozen=True)
class Claim:
    unit: UnitId
    token: str
    owner: str
    step: Step
    attempts: int
    """The number of tries, with this one."""
    fitted: int = 0
    """How many of the unit's candidates earlier tries have fitted."""
    budget: Budget | None = None
    any_fitted: bool = False
    """Whether a selection with a budget has any candidate to rank yet."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The last step gets the candidates of skipped units, with the reasons. Some may be fitted."""
    job: JobRow | None = None
    """The job whose unit it is, as it was when the unit was claimed."""

    @property
    def selection_id(self) -> str | None:
        """The selection whose files the unit works on."""
        return self.job.selection_id if self.job else self.unit.workload_id

    @property
    def ids(self) -> dict[str, str]:
        """What a line of the log says of whose unit it is."""
        ids = {"selection_id": self.selection_id, "job_id": self.job and self.job.id}
        return {name: each for name, each in ids.items() if each}

    @property
    def leads_to_result(self) -> bool:
        """Whether the unit is a step of an unfinished selection, and so moves that along."""
        return self.step.kind not in _FOR_REQUESTS


class UnitProgress(NamedTuple):
    """How many of a unit's candidates are settled (fitted or given up), and how many are fitted."""

    settled: int = 0
    fitted: int = 0


def claim_next(transaction: Transaction, claimant: Claimant) -> Claim | None:
    """Claim the unit whose turn it is, passing over the workloads that others are changing."""
    values = _new_claim(transaction, claimant)
    unit = unit_queue.take_next(transaction, claimant.needs, **values)
    return _start(transaction, unit, values["claim"]) if unit else None


def claim_from(transaction: Transaction, claimant: Claimant, workload_id: str) -> Claim | None:
    """Wait for a workload's lock, and claim its next unit if it still has one."""
    workloads.lock(transaction, workload_id)
    values = _new_claim(transaction, claimant)
    unit = unit_queue.take_from(transaction, workload_id, claimant.needs, **values)
    return _start(transaction, unit, values["claim"]) if unit else None


def _new_claim(transaction: Transaction, claimant: Claimant) -> dict[str, Any]:
    due_at = transaction.after(claimant.lease_seconds)
    return {"claim": new_id(), "worker": claimant.worker, "due_at": due_at}


def _start(transaction: Transaction, unit: "Row[*tuple[Any, ...]]", token: str) -> Claim:
    workload_id = unit.workload_id
    owner, has_budget, _ = workloads.recount(transaction, workload_id, served_at=transaction.now)
    unit_id = UnitId(workload_id, unit.position)
    step = Step(kind=unit.step, name=unit.name, candidates=unit.candidates)
    if unit.step in _FOR_REQUESTS:
        if job := jobs.find(transaction, workload_id):
            job.status = "running"
        claim = Claim(unit_id, token, owner, step, unit.attempts, job=job)
        if unit.step == "score":
            revision = transaction.session.get_one(RevisionRow, (claim.selection_id, unit.revision))
            step.revision_folder = revision.folder
        return claim
    budget = lifecycle.start_unit(transaction, unit_id, unit.step, has_budget=has_budget)
    step.neural, step.deadline = unit.need != "cpu", budget.deadline if budget else None
    any_fitted = budget is not None and unit_queue.any_fitted(transaction, workload_id)
    is_last = unit.step == "conclude"
    skipped = unit_queue.skipped_candidates(transaction, workload_id) if is_last else {}
    return Claim(
        unit_id, token, owner, step, unit.attempts, unit.fitted, budget, any_fitted, skipped
    )


def check(transaction: Transaction, claim: Claim) -> int:
    """Return how many of the unit's candidates are settled on record. This takes no lock."""
    if (settled := unit_queue.settled(transaction, claim.unit, claim.token)) is None:
        raise ClaimLostError
    return settled


def renew(transaction: Transaction, claim: Claim, progress: UnitProgress, seconds: float) -> None:
    _change(transaction, claim, due_at=transaction.after(seconds))
    if unit_queue.raise_progress(transaction, claim.unit, *progress):
        repository.update_progress(transaction, claim.unit.workload_id)


def hold(transaction: Transaction, claim: Claim) -> None:
    """Make sure that the claim stands until the commit."""
    _change(transaction, claim, claim=claim.token)


def finish(transaction: Transaction, claim: Claim, fitted: int, seconds: float) -> int:
    return _close(transaction, claim, state="done", fitted=fitted, seconds=seconds)


def release(transaction: Transaction, claim: Claim, delay: float = 0, fitted: int = 0) -> int:
    """Hand a unit back through no fault of its own, so the try does not count."""
    progress = {"fitted": fitted} if fitted > claim.fitted else {}
    return _retry(transaction, claim, claim.attempts - 1, delay, **progress)


def fail(transaction: Transaction, claim: Claim, error: str) -> int:
    """Retry a unit after a pause while it has tries left: another machine may do better."""
    if claim.attempts < MAX_ATTEMPTS:
        return _retry(transaction, claim, claim.attempts, claim.attempts**2)
    return fail_for_good(transaction, claim, error)


def fail_for_good(transaction: Transaction, claim: Claim, error: str, status: int = 500) -> int:
    """Fail a unit, and with it its job or its unfinished selection. A job has an HTTP `status`."""
    if claim.job is not None:
        _change(transaction, claim, claim=None)
        if claim.step.kind == "score":
            error = row_scores.describe_failure(claim.step.candidates, error)
        jobs.end(transaction, claim.job.id, "failed", error=error, error_status=status)
        return 0
    if not claim.leads_to_result:
        return _close(transaction, claim, state="skipped", reason=error)
    _change(transaction, claim, claim=None)
    lifecycle.end(transaction, claim.unit.workload_id, "failed", error=error)
    return 0


def give_up(transaction: Transaction, claim: Claim, reason: str) -> int:
    """Give a unit up. A selection can do without some candidates, but needs its other steps."""
    if claim.step.kind == "fit":
        return _close(transaction, claim, state="skipped", reason=reason)
    what = "job" if claim.step.kind == "answer" else f"{claim.step.kind} step"
    return fail_for_good(transaction, claim, f"The {what} {reason}.")


def reap(transaction: Transaction, unit_id: UnitId, expired_by: datetime) -> None:
    """Take back a unit whose worker has stopped renewing its lease. The caller has its lock."""
    workload_id, position = unit_id
    expired = UnitRow.position == position, in_state("running"), UnitRow.due_at <= expired_by
    for unit in unit_queue.units(transaction, workload_id, *expired):
        owner = transaction.session.get_one(WorkloadRow, workload_id).owner
        step = Step(kind=unit.step, name=unit.name, candidates=unit.candidates)
        job = jobs.find(transaction, workload_id)
        claim = Claim(unit_id, str(unit.claim), owner, step, unit.attempts, job=job)
        about = claim.ids | {"unit": position, "worker": unit.worker}
        _log.warning("A unit lost its worker", extra=about)
        if claim.attempts < MAX_ATTEMPTS:
            _retry(transaction, claim, claim.attempts, 0)
        else:
            reason = f"lost its worker {MAX_ATTEMPTS} times, perhaps for lack of memory"
            give_up(transaction, claim, reason)


def is_before_last_try(attempts: int) -> bool:
    return attempts >= MAX_ATTEMPTS - 1


def _retry(
    transaction: Transaction, claim: Claim, attempts: int, delay: float, **values: Any
) -> int:
    """Leave it to a sweep to make the unit ready, if it must pause or its last try is next."""
    is_ready = not delay and not is_before_last_try(attempts)
    values |= {"state": "ready" if is_ready else "delayed", "due_at": transaction.after(delay)}
    _change(transaction, claim, claim=None, attempts=attempts, **values)
    return is_ready + _follow_up(transaction, claim)


def _close(transaction: Transaction, claim: Claim, **values: Any) -> int:
    _change(transaction, claim, claim=None, settled=len(claim.step.candidates), **values)
    return _follow_up(transaction, claim)


def _change(transaction: Transaction, held: Claim, /, **values: Any) -> None:
    if not unit_queue.change_claimed(transaction, held.unit, held.token, **values):
        raise ClaimLostError


def _follow_up(transaction: Transaction, claim: Claim) -> int:
    if claim.job is not None:
        return jobs.advance(transaction, claim.job.id)
    if claim.leads_to_result:
        return lifecycle.advance(transaction, claim.unit.workload_id)
    workloads.recount(transaction, claim.unit.workload_id)
    return 0
