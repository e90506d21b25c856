"""Many transactions at once on PostgreSQL, where workers share no lock."""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress

import pytest
from sqlalchemy import text

from benchmarks.rig.servers import eventually
from tests.support.fake_workers import LEASE, FakeWorkers
from tests.support.rows import add_selection, dataset_row
from uoms.storage.jobs import workloads
from uoms.storage.tables import UNFINISHED, DatasetRow, SelectionRow
from uoms.storage.values import new_id, now
from uoms.workers import claims, lifecycle
from uoms.workers.claims import Claimant, ClaimLostError, UnitProgress
from uoms.workers.deletion import delete_rows

pytestmark = pytest.mark.parametrize("settings", ["postgres"], indirect=True)

ANYONE = Claimant("w", ("cpu", "gpu", "cuda"), LEASE)


@pytest.fixture
def jobs(store):
    workers = FakeWorkers(store.database)
    workers.add_worker(8)
    yield workers
    workers.assert_counts_match_units()


def add_family(transaction, owner="ann", children=3):
    """Returns the ids of a dataset, a parent and its children."""
    transaction.session.add(dataset := dataset_row(owner))
    transaction.session.flush()
    values = {"owner": owner, "options": {"group_by": "g"}, "total": 0, "request_sha256": ""}
    transaction.session.add(parent := SelectionRow(id=new_id(), dataset_id=dataset.id, **values))
    links = {"dataset_id": dataset.id, "parent_id": parent.id}
    return (
        dataset.id,
        parent.id,
        [add_selection(transaction, owner, links) for _ in range(children)],
    )


def wait_until_blocked(jobs):
    waiting = text(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE wait_event_type = 'Lock' AND datname = current_database()"
    )
    eventually(lambda: jobs.do(lambda transaction: transaction.run(waiting).scalar()))


def test_a_selection_runs_to_its_end_while_another_holds_the_global_lock(jobs):
    identifier = jobs.do(add_selection)
    with jobs.transaction(exclusive=True) as transaction:
        jobs.run(4)
        # This fails if they waited until the server had ended this session.
        assert transaction.session.get(SelectionRow, identifier).status == "succeeded"


def test_a_claim_passes_over_locked_selections_and_locks_only_its_own(jobs):
    first, second, bobs = (jobs.do(add_selection, owner) for owner in ("ann", "ann", "bob"))
    jobs.do(claims.claim_from, ANYONE, bobs)
    third = jobs.do(add_selection, "bob")
    with jobs.transaction() as one, jobs.transaction() as two, jobs.transaction() as three:
        found = [claims.claim_next(each, ANYONE).unit.workload_id for each in (one, two, three)]
        assert found == [first, second, third]
        assert jobs.do(claims.claim_next, ANYONE) is None
        assert jobs.do(workloads.peek_next, ANYONE.needs) == first


def test_two_units_that_end_a_phase_at_once_open_the_next(jobs):
    jobs.do(add_selection)
    jobs.run(2)
    first, second, third = jobs.claim_all()
    jobs.end(first)
    with ThreadPoolExecutor(1) as threads:
        with jobs.transaction() as transaction:
            assert claims.finish(transaction, second, 1, 1.0) == 0
            other = threads.submit(jobs.do, claims.finish, third, 1, 1.0)
            wait_until_blocked(jobs)
        assert other.result() == 1
    assert [claim.step.kind for claim in jobs.claim_all()] == ["conclude"]


def test_two_children_that_end_at_once_end_their_parent(jobs):
    _, parent, _ = jobs.do(add_family, children=2)
    first, second = jobs.claim_all()
    with ThreadPoolExecutor(1) as threads:
        with jobs.transaction() as transaction:
            claims.fail_for_good(transaction, first, "why")
            other = threads.submit(jobs.end, second, claims.fail_for_good, "why")
            wait_until_blocked(jobs)
        assert other.result()
    assert jobs.selection(parent).error.startswith("2 of 2 groups failed")


@pytest.mark.parametrize("request_", ["cancel", "delete", "delete the dataset"])
def test_a_request_on_a_parent_does_not_deadlock_with_a_child_that_is_ending(jobs, request_):
    dataset, parent, _ = jobs.do(add_family, children=2)
    _, claim = jobs.claim_all()
    change = {
        "cancel": (lifecycle.cancel, parent),
        "delete": (delete_rows, SelectionRow, parent),
        "delete the dataset": (delete_rows, DatasetRow, dataset),
    }
    with ThreadPoolExecutor(1) as threads:
        with jobs.transaction() as transaction:
            claims.renew(transaction, claim, UnitProgress(1, 1), LEASE)
            other = threads.submit(jobs.do, *change[request_])
            wait_until_blocked(jobs)
            claims.fail_for_good(transaction, claim, "why")
        other.result()
    expected = {"cancel": ["cancelled", "cancelled", "failed"], "delete": []}
    statuses = sorted(row.status for row in jobs.rows(SelectionRow))
    assert statuses == expected.get(request_, ["failed", "running", "running"])


def test_a_unit_costs_no_more_rows_with_a_long_queue(jobs):
    rows_read = text(
        "SELECT sum(seq_tup_read + coalesce(idx_tup_fetch, 0)) FROM pg_stat_xact_user_tables"
    )

    def cost(transaction):
        before = transaction.run(rows_read).scalar()
        for _ in range(6):
            claims.finish(transaction, claims.claim_next(transaction, ANYONE), 1, 1.0)
        assert claims.claim_next(transaction, ANYONE._replace(needs=["gpu", "cuda"])) is None
        return int(transaction.run(rows_read).scalar() - before)

    jobs.do(lambda transaction: [add_selection(transaction, "ab"[n % 2]) for n in range(10)])
    short = jobs.do(cost)
    jobs.do(lambda transaction: [add_selection(transaction, "ab"[n % 2]) for n in range(200)])
    assert 0 < jobs.do(cost) < 1.5 * short


@pytest.mark.parametrize("seed", range(2))
def test_no_unit_is_done_twice_or_forgotten_whatever_happens_at_once(jobs, seed):
    """A deadlock fails it too: PostgreSQL then ends one of the transactions with an error."""
    families = [jobs.do(add_family, "abc"[number % 3]) for number in range(12)]
    finished, calm = Counter(), threading.Event()

    def report(chance, claim):
        """Returns the next claim, if the same commit made one."""
        event = 0 if calm.is_set() else chance.random()
        if event > 0.85:
            change = chance.choice([(claims.release,), (claims.fail, "e"), (claims.give_up, "e")])
            jobs.end(claim, *change)
            return None
        if event > 0.6:
            jobs.end(claim, claims.renew, UnitProgress(1, 1), LEASE)
        if claim.step.kind == "conclude":
            finished[claim.unit] += jobs.end(claim)
            return None
        with suppress(ClaimLostError):
            with jobs.transaction() as transaction:
                claims.finish(transaction, claim, 1, chance.random())
                following = claims.claim_next(transaction, ANYONE)
            finished[claim.unit] += 1
            return following
        return None

    def work(number):
        chance = random.Random(100 * seed + number)
        while found := jobs.do(workloads.peek_next, ANYONE.needs):
            claim = jobs.do(claims.claim_from, ANYONE, found)
            while claim:
                claim = report(chance, claim)

    def disturb():
        chance = random.Random(seed)
        for dataset, parent, children in chance.sample(families, 9):
            selection = chance.choice([parent, *children])
            change, *arguments = chance.choice(
                [
                    (lifecycle.cancel, selection),
                    (delete_rows, SelectionRow, selection),
                    (delete_rows, DatasetRow, dataset),
                ]
            )
            with jobs.transaction(exclusive=True) as transaction:
                change(transaction, *arguments)
            jobs.sweep(chance.choice([0, LEASE + 1]))

    with ThreadPoolExecutor(9) as threads:
        for each in [threads.submit(disturb), *(threads.submit(work, n) for n in range(8))]:
            each.result()
    calm.set()
    for _ in range(100):
        jobs.lose_everything()
        work(0)
        if not any(row.status in UNFINISHED for row in jobs.rows(SelectionRow)):
            break
    assert max(finished.values()) == 1
    assert not [row for row in jobs.rows(SelectionRow) if row.status in UNFINISHED]
    assert {unit.state for unit in jobs.units()} <= {"done", "skipped"}


def test_a_thread_that_waits_for_a_connection_holds_up_none_that_has_one(store):
    def read():
        with store.database.read_transaction(now()) as transaction:
            return transaction.run(text("SELECT 1")).scalar()

    with ThreadPoolExecutor(1) as threads:
        with ExitStack() as stack:
            whole_pool = [stack.enter_context(store.database.transaction()) for _ in range(20)]
            waiting = threads.submit(read)
            wait([waiting], timeout=0.2)
            assert whole_pool[0].run(text("SELECT 1")).scalar() == 1
        assert waiting.result() == 1
