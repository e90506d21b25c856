"""Workers that do nothing until they are told to, with the time in the test's hands."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

from sqlalchemy import select

from uoms.storage.jobs import heartbeats
from uoms.storage.tables import SelectionRow, UnitRow, WorkloadRow
from uoms.workers import claims, lifecycle, sweeps
from uoms.workers.claims import Claimant, ClaimLostError
from uoms.workers.dispatcher import Dispatcher
from uoms.workers.routing import needs_for

LEASE = 20
_FOR_EVER = 1e6


class FakeWorkers:
    """It also stands for their database, whose clock is `elapsed` seconds ahead."""

    def __init__(self, database):
        self._database, self.elapsed = database, 0

    @contextmanager
    def transaction(self, *, exclusive=False):
        with self._database.transaction(exclusive=exclusive) as transaction:
            yield replace(transaction, now=transaction.after(self.elapsed))

    read_transaction = transaction

    def do(self, change, *args, **kwargs):
        with self.transaction() as transaction:
            return change(transaction, *args, **kwargs)

    def add_worker(self, slots, queues=("cpu", "gpu"), name="w", seconds=_FOR_EVER):
        with self.transaction() as transaction:
            row = {"host": "", "embedded": False, "expires_at": transaction.after(seconds)}
            heartbeats.register(transaction, name, queues, slots=slots, **row)

    def messages(self):
        """Returns the queues on which slots would be woken."""
        sent = []
        Dispatcher(self, sent.extend, LEASE).dispatch()
        return sent

    def claim_all(self):
        """Fill every idle slot."""
        found = []
        for worker in self.do(heartbeats.alive):
            needs = needs_for(worker.queues, self.do(heartbeats.survey).served)
            claimant = Claimant(worker.name, needs, LEASE)
            busy = sum((u.state, u.worker) == ("running", worker.name) for u in self.units())
            found += [self.do(claims.claim_next, claimant) for _ in range(worker.slots - busy)]
        return [claim for claim in found if claim]

    def end(self, claim, change=claims.finish, *args):
        """Returns whether the claim still stood."""
        if change is claims.finish and not args:
            args = len(claim.step.candidates), 1.0
        try:
            with self.transaction() as transaction:
                change(transaction, claim, *args)
                if change is claims.finish and claim.step.kind == "conclude":
                    assert lifecycle.end(transaction, claim.unit.workload_id, "succeeded")
        except ClaimLostError:
            return False
        return True

    def run(self, rounds):
        """Returns whose units ran, in order."""
        order = []
        for _ in range(rounds):
            for claim in self.claim_all():
                order.append(claim.unit.workload_id)
                self.end(claim)
        return order

    def sweep(self, after_seconds=0):
        self.elapsed += after_seconds
        sweeps.sweep(self, lambda: True)

    def lose_everything(self):
        self.sweep(LEASE + 1)

    def rows(self, table):
        return self.do(lambda transaction: transaction.session.scalars(select(table)).all())

    def units(self):
        return self.rows(UnitRow)

    def selection(self, identifier):
        return self.do(lambda transaction: transaction.session.get(SelectionRow, identifier))

    def assert_counts_match_units(self):
        counted = Counter(
            (unit.workload_id, f"ready_{unit.need}" if unit.state == "ready" else unit.state)
            for unit in self.units()
        )
        for row in self.rows(WorkloadRow):
            for name in ("running", "ready_cpu", "ready_gpu", "ready_cuda"):
                assert getattr(row, name) == counted[row.id, name], name
