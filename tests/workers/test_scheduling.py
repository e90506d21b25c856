"""Job state and the order of work, with the time in the test's hands."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pytest
from sqlalchemy import select

from tests.support.rows import add_selection
from uoms.storage.database import UNAVAILABLE
from uoms.storage.jobs import heartbeats, unit_queue
from uoms.storage.tables import RevisionRow, SelectionRow, UnitRow, WorkerRow
from uoms.workers import claims, lifecycle, row_scores
from uoms.workers.claims import UnitProgress
from uoms.workers.fairness import assign

LEASE = 20


class FakeWorkers:
    """Workers that do nothing until they are told to."""

    def __init__(self, database):
        self._database, self.elapsed, self.workers = database, 0, []

    @contextmanager
    def transaction(self):
        with self._database.exclusive() as transaction:
            yield replace(transaction, now=transaction.after(self.elapsed))

    def do(self, change, *args, **kwargs):
        with self.transaction() as transaction:
            return change(transaction, *args, **kwargs)

    def add_worker(self, slots, queues=("cpu", "gpu"), name="w"):
        self.workers.append(WorkerRow(name=name, queues=list(queues), slots=slots))

    def send(self):
        return self.do(assign, self.workers, LEASE / 2)

    def claim_all(self):
        return [self.do(claims.claim, message.unit, "w", LEASE) for message in self.send()]

    def end(self, claim, change=claims.finish, *args):
        """As a worker does, so only while the claim stands."""
        if change is claims.finish and not args:
            args = len(claim.step.candidates), 1.0
        with self.transaction() as transaction:
            if unit := claims.held(transaction, claim):
                change(transaction, unit, *args)
                if change is claims.finish and claim.step.kind == "conclude":
                    assert lifecycle.end(transaction, unit.selection_id, "succeeded")
            return unit is not None

    def run(self, rounds):
        """Returns whose units ran, in order."""
        order = []
        for _ in range(rounds):
            for claim in self.claim_all():
                order.append(claim.unit.selection_id)
                self.end(claim)
        return order

    def lose_everything(self):
        self.elapsed += LEASE + 1
        self.do(claims.reap)
        self.do(unit_queue.recall_unclaimed)

    def selection(self, identifier):
        return self.do(lambda transaction: transaction.session.get(SelectionRow, identifier))


@pytest.fixture
def jobs(store):
    return FakeWorkers(store.database)


def test_steps_follow_each_other_and_only_fits_run_side_by_side(jobs):
    jobs.add_worker(8)
    identifier, seen = jobs.do(add_selection), []
    while found := jobs.claim_all():
        row = jobs.selection(identifier)
        seen.append((row.stage, len(found), row.done))
        for claim in found:
            assert jobs.send() == []
            jobs.end(claim)
    assert seen == [
        ("preparing", 1, 0),
        ("calibrating", 1, 0),
        ("fitting", 3, 0),
        ("ranking", 1, 3),
    ]


def test_of_many_claims_at_once_one_wins(jobs):
    jobs.add_worker(1)
    jobs.do(add_selection)
    (message,) = jobs.send()
    with ThreadPoolExecutor(8) as threads:
        won = threads.map(lambda n: jobs.do(claims.claim, message.unit, str(n), LEASE), range(16))
    assert sum(claim is not None for claim in won) == 1


def test_a_renewed_claim_stands_and_a_reaped_one_is_void(jobs):
    jobs.add_worker(1)
    jobs.do(add_selection)
    (first,) = jobs.claim_all()
    for _ in range(3):
        jobs.elapsed += LEASE * 0.7
        jobs.do(claims.reap)
        assert jobs.end(first, claims.renew, UnitProgress(), LEASE)
    jobs.lose_everything()
    (second,) = jobs.claim_all()
    assert (second.unit, jobs.end(first), jobs.end(second)) == (first.unit, False, True)


def test_lost_messages_and_handed_back_units_cost_no_tries_but_lost_workers_do(jobs):
    jobs.add_worker(1)
    identifier = jobs.do(add_selection)
    for _ in range(5):
        assert len(jobs.send()) == 1
        jobs.lose_everything()
        jobs.end(*jobs.claim_all(), claims.release)
    for _ in range(3):
        assert len(jobs.claim_all()) == 1
        jobs.lose_everything()
    assert jobs.selection(identifier).error.startswith("The prepare step lost its worker 3 times")


def test_a_failing_unit_is_tried_three_times_with_pauses(jobs):
    jobs.add_worker(1)
    identifier = jobs.do(add_selection)
    for attempt in range(3):
        jobs.end(*jobs.claim_all(), claims.fail, f"error {attempt}")
        assert jobs.send() == []
        jobs.elapsed += 5
    assert (jobs.selection(identifier).error, jobs.send()) == ("error 2", [])


def test_a_unit_that_kills_its_worker_takes_no_neighbour_with_it(jobs):
    jobs.add_worker(3)
    jobs.do(add_selection)
    jobs.run(2)
    while (found := jobs.claim_all())[0].step.kind == "fit":
        if any(claim.step.name == "hbos-b10" for claim in found):
            jobs.lose_everything()
        for claim in found:
            jobs.end(claim)
    assert list(found[0].skipped) == ["hbos-b10"]


def test_an_ending_is_final_and_voids_every_claim(jobs):
    jobs.add_worker(2)
    identifier = jobs.do(add_selection)
    jobs.run(2)
    running = jobs.claim_all()
    assert [jobs.do(lifecycle.end, identifier, s) for s in ("cancelled", "succeeded")] == [
        True,
        False,
    ]
    assert (list(map(jobs.end, running)), jobs.send()) == ([False, False], [])
    assert jobs.selection(identifier).status == "cancelled"


def test_a_budget_ends_the_fitting_only_once_something_is_fitted(jobs):
    jobs.add_worker(2)
    jobs.do(add_selection, budget_seconds=10)
    jobs.run(2)
    first, second = jobs.claim_all()
    jobs.elapsed += 9
    jobs.do(lifecycle.enforce_budgets)
    assert jobs.end(first)
    jobs.do(lifecycle.enforce_budgets)
    assert not jobs.end(second)
    (last,) = jobs.claim_all()
    assert Counter(last.skipped.values()) == {"not finished within the budget of 10 s": 2}


def test_a_second_stage_waits_for_the_first_and_each_has_its_part_of_the_budget(jobs):
    jobs.add_worker(2)
    jobs.do(add_selection, budget_seconds=100, second_stage=["ecod", "ae-z8"])
    jobs.run(2)
    first, second = jobs.claim_all()
    assert jobs.end(first)
    jobs.elapsed += 46
    jobs.do(lifecycle.enforce_budgets)
    assert not jobs.end(second)
    (narrowing,) = jobs.claim_all()
    jobs.do(lifecycle.enforce_budgets)
    assert narrowing.step.kind == "narrow"
    assert jobs.end(narrowing)
    quick, slow = jobs.claim_all()
    assert (first.budget.fitting_share, quick.budget.fitting_share) == (0.45, 0.85)
    assert jobs.end(quick)
    jobs.elapsed += 40
    jobs.do(lifecycle.enforce_budgets)
    assert not jobs.end(slow)
    (last,) = jobs.claim_all()
    assert (last.step.kind, len(last.skipped), "ae-z8" in last.skipped) == ("conclude", 3, True)


def test_a_new_selection_goes_before_those_that_have_had_more(jobs):
    jobs.add_worker(1)
    large = [jobs.do(add_selection, candidates=None) for _ in range(2)]
    assert Counter(jobs.run(20)) == dict.fromkeys(large, 10)
    small = jobs.do(add_selection)
    assert jobs.run(6) == [small] * 6
    assert jobs.selection(small).status == "succeeded"


@pytest.mark.parametrize("slots", [1, 4])
def test_owners_share_the_slots_however_many_selections_each_has(jobs, slots):
    jobs.add_worker(slots)
    lone = jobs.do(add_selection, "bob", candidates=None)
    jobs.run(2)
    for _ in range(8):
        jobs.do(add_selection, "ann")
    order = jobs.run(16 // slots)
    assert (len(order), order.count(lone)) == (16, 8)


@pytest.mark.parametrize(
    ("device", "worker_queues", "expected"),
    [
        ("auto", [["cpu", "gpu"]], "gpu"),
        ("auto", [["cpu"], ["gpu"]], "gpu"),
        ("auto", [["cpu"]], "cpu"),
        ("cpu", [["cpu"], ["gpu"]], "cpu"),
        ("cuda", [["cpu", "gpu"], ["gpu", "cuda"]], "cuda"),
        ("cuda", [["cpu", "gpu"]], "gpu"),
        ("cuda", [["cpu"]], "cpu"),
    ],
)
def test_a_network_and_its_refit_go_to_the_best_queue_that_is_served(
    jobs, device, worker_queues, expected
):
    for number, queues in enumerate(worker_queues):
        jobs.add_worker(1, queues, name=str(number))
    jobs.do(add_selection, candidates=["ae-z1"], device=device, refit=True)
    queues = []
    while messages := jobs.send():
        queues.append(messages[0].queue)
        jobs.end(jobs.do(claims.claim, messages[0].unit, "0", LEASE))
    assert queues == ["cpu", "cpu", expected, expected]


def test_a_network_waits_for_a_busy_gpu_worker_but_not_for_one_that_has_gone(jobs):
    def register(transaction, name):
        row = WorkerRow(name=name, host="", queues=[name], slots=1, embedded=False)
        heartbeats.register(transaction, row, LEASE)

    for name in ("cpu", "gpu"):
        jobs.do(register, name)
    jobs.workers = jobs.do(heartbeats.alive)
    jobs.do(add_selection, candidates=["ae-z1", "alad-z8"])
    jobs.run(2)
    assert [message.queue for message in jobs.send()] == ["gpu"]
    jobs.lose_everything()
    jobs.do(register, "cpu")
    jobs.workers = jobs.do(heartbeats.alive)
    assert [message.queue for message in jobs.send()] == ["cpu"]


@pytest.mark.parametrize("seed", range(4))
def test_every_selection_ends_whatever_happens_in_whatever_order(jobs, seed):
    chance, messages, held, finished = random.Random(seed), [], [], Counter()
    jobs.add_worker(3)
    selections = [jobs.do(add_selection, chance.choice("ab")) for _ in range(4)]
    for _ in range(150):
        messages += jobs.send()
        assert len(jobs.do(unit_queue.in_flight)) <= 3
        event = chance.random()
        if event < 0.5 and messages:
            held += filter(
                None, [jobs.do(claims.claim, chance.choice(messages[-5:]).unit, "w", LEASE)]
            )
        elif event < 0.85 and held:
            claim = chance.choice(held[-4:])
            finished[claim.unit] += jobs.end(claim)
        elif event < 0.92 and held:
            jobs.end(chance.choice(held), claims.release)
        elif event > 0.95:
            jobs.lose_everything()
    jobs.lose_everything()
    jobs.run(30)
    assert max(finished.values()) == 1
    assert {jobs.selection(each).status for each in selections} <= {"succeeded", "failed"}
    states = jobs.do(lambda transaction: set(transaction.session.scalars(select(UnitRow.state))))
    assert states <= {"done", "skipped"}


@pytest.mark.parametrize("settings", ["postgres"], indirect=True)
def test_a_machine_that_freezes_with_the_lock_loses_it_and_commits_nothing(jobs):
    def freeze_while_another_needs_the_lock():
        with jobs.transaction() as transaction:
            add_selection(transaction, "frozen")
            jobs.do(add_selection, "awake")

    with pytest.raises(UNAVAILABLE):
        freeze_while_another_needs_the_lock()
    assert jobs.do(
        lambda transaction: transaction.session.scalars(select(SelectionRow.owner)).all()
    ) == ["awake"]


@pytest.fixture
def succeeded(jobs):
    """A selection with a time budget that is long spent, and a second revision."""
    jobs.add_worker(8)
    identifier = jobs.do(add_selection, budget_seconds=100)
    jobs.run(4)
    revision = RevisionRow(selection_id=identifier, revision=2, folder="second")
    jobs.do(lambda transaction: transaction.session.add(revision))
    jobs.elapsed += 1000
    return identifier


def state_of(row):
    return row.status, row.stage, row.done, row.error, row.finished_at


def test_each_entry_is_scored_once_however_often_it_is_asked_for(jobs, succeeded):
    before, entries = state_of(jobs.selection(succeeded)), list("abcdefghij")
    first = jobs.do(row_scores.order, succeeded, 2, entries[:6])
    assert jobs.do(row_scores.order, succeeded, 2, entries[:6]) == first
    found = jobs.claim_all()
    every = jobs.do(row_scores.order, succeeded, 2, entries)
    found += jobs.claim_all()
    assert sorted(entry for claim in found for entry in claim.step.candidates) == entries
    assert {(claim.step.revision_folder, claim.budget) for claim in found} == {("second", None)}
    for claim in found:
        jobs.end(claim)
    assert jobs.do(row_scores.order, succeeded, 2, entries) == every
    assert [unit.state for unit in jobs.do(row_scores.find, succeeded, every)] == ["done"] * 3
    assert jobs.send() == []
    assert state_of(jobs.selection(succeeded)) == before


@pytest.mark.parametrize("fate", ["lost", "failed"])
def test_scoring_that_comes_to_nothing_spares_the_selection_and_can_be_asked_for_again(
    jobs, succeeded, fate
):
    before = state_of(jobs.selection(succeeded))
    first = jobs.do(row_scores.order, succeeded, 2, ["a"])
    for _ in range(claims.MAX_ATTEMPTS):
        (claim,) = jobs.claim_all()
        if fate == "failed":
            jobs.end(claim, claims.fail, "It failed.")
        jobs.lose_everything()
    (unit,) = jobs.do(row_scores.find, succeeded, first)
    assert (unit.state, fate in unit.reason, jobs.send()) == ("skipped", True, [])
    assert state_of(jobs.selection(succeeded)) == before
    assert jobs.do(row_scores.order, succeeded, 2, ["a"]) != first
    assert jobs.run(2) == [succeeded]


def test_scoring_takes_turns_with_another_keys_selection(jobs, succeeded):
    jobs.workers[0].slots = 1
    jobs.do(row_scores.order, succeeded, 2, [str(number) for number in range(40)])
    other = jobs.do(add_selection, "bob")
    assert Counter(jobs.run(8)) == {succeeded: 4, other: 4}
