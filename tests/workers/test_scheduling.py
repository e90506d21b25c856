"""Job state and the order of work, with the time in the test's hands."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select, update

from tests.support.fake_workers import LEASE, FakeWorkers
from tests.support.rows import add_selection
from uoms.core.limits import Limits
from uoms.storage.database import UNAVAILABLE
from uoms.storage.jobs import workloads
from uoms.storage.tables import RevisionRow, SelectionRow, WorkerRow
from uoms.workers import claims, lifecycle, row_scores
from uoms.workers.claims import Claimant, UnitProgress
from uoms.workers.dispatcher import Dispatcher
from uoms.workers.worker import Worker


@pytest.fixture
def jobs(store):
    workers = FakeWorkers(store.database)
    yield workers
    workers.assert_counts_match_units()


def test_steps_follow_each_other_and_only_fits_run_side_by_side(jobs):
    jobs.add_worker(8)
    identifier, seen = jobs.do(add_selection), []
    while found := jobs.claim_all():
        row = jobs.selection(identifier)
        seen.append((row.stage, len(found), row.done))
        for claim in found:
            assert jobs.messages() == jobs.claim_all() == []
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
    claimant = Claimant("w", ["cpu"], LEASE)
    with ThreadPoolExecutor(8) as threads:
        won = threads.map(lambda _: jobs.do(claims.claim_next, claimant), range(16))
    assert sum(claim is not None for claim in won) == 1


def test_a_renewed_claim_stands_and_a_reaped_one_is_void(jobs):
    jobs.add_worker(1)
    jobs.do(add_selection)
    (first,) = jobs.claim_all()
    for _ in range(3):
        jobs.sweep(LEASE * 0.7)
        assert jobs.end(first, claims.renew, UnitProgress(), LEASE)
    jobs.lose_everything()
    (second,) = jobs.claim_all()
    assert (second.unit, jobs.end(first), jobs.end(second)) == (first.unit, False, True)


def test_lost_messages_and_handed_back_units_cost_no_tries_but_lost_workers_do(jobs):
    jobs.add_worker(1)
    identifier = jobs.do(add_selection)
    for _ in range(5):
        assert jobs.messages() == ["cpu"]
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
        jobs.sweep(0)
        assert jobs.claim_all() == []
        jobs.sweep(5)
    assert (jobs.selection(identifier).error, jobs.claim_all()) == ("error 2", [])


def test_a_unit_that_kills_its_worker_takes_no_neighbour_with_it(jobs):
    jobs.add_worker(3)
    jobs.do(add_selection)
    jobs.run(2)
    while (found := jobs.claim_all())[0].step.kind == "fit":
        if any(claim.step.name == "hbos-b10" for claim in found):
            jobs.lose_everything()
        for claim in found:
            jobs.end(claim)
        jobs.sweep()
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
    assert (list(map(jobs.end, running)), jobs.claim_all()) == ([False, False], [])
    assert jobs.selection(identifier).status == "cancelled"


def test_a_budget_ends_the_fitting_only_once_something_is_fitted(jobs):
    jobs.add_worker(2)
    jobs.do(add_selection, budget_seconds=10)
    jobs.run(2)
    first, second = jobs.claim_all()
    jobs.elapsed += 9
    jobs.sweep()
    assert jobs.end(first)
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
    jobs.sweep()
    assert not jobs.end(second)
    (narrowing,) = jobs.claim_all()
    jobs.sweep()
    assert narrowing.step.kind == "narrow"
    assert jobs.end(narrowing)
    quick, slow = jobs.claim_all()
    assert (first.budget.fitting_share, quick.budget.fitting_share) == (0.45, 0.85)
    assert jobs.end(quick)
    jobs.elapsed += 40
    jobs.sweep()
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
    while messages := jobs.messages():
        queues += messages
        (claim,) = jobs.claim_all()
        (unit,) = (unit for unit in jobs.units() if unit.claim)
        assert messages[0] in worker_queues[int(unit.worker)]
        jobs.end(claim)
    assert queues == ["cpu", "cpu", expected, expected]


def test_a_network_waits_for_a_busy_gpu_worker_but_not_for_one_that_has_gone(jobs):
    jobs.add_worker(1, ["cpu"], "cpu")
    jobs.add_worker(1, ["gpu"], "gpu", seconds=LEASE)
    jobs.do(add_selection, candidates=["ae-z1", "alad-z8"])
    jobs.run(2)
    assert (jobs.messages(), len(jobs.claim_all()), jobs.messages()) == (["gpu"], 1, [])
    jobs.lose_everything()
    assert (jobs.messages(), len(jobs.claim_all())) == (["cpu"], 1)


def test_no_more_slots_are_woken_than_are_idle_or_have_a_unit_to_take(jobs):
    jobs.add_worker(3)
    jobs.add_worker(0, name="draining")
    jobs.do(add_selection)
    assert jobs.messages() == ["cpu"]
    jobs.claim_all()
    for _ in range(5):
        jobs.do(add_selection)
    assert jobs.messages() == ["cpu"] * 2
    jobs.claim_all()
    assert jobs.messages() == []


@pytest.mark.parametrize("seed", range(4))
def test_every_selection_ends_whatever_happens_in_whatever_order(jobs, seed):
    chance, held, finished = random.Random(seed), [], Counter()
    jobs.add_worker(3)
    selections = [jobs.do(add_selection, chance.choice("ab")) for _ in range(4)]
    for _ in range(100):
        jobs.assert_counts_match_units()
        event = chance.random()
        if event < 0.5:
            held += jobs.claim_all()
        elif event < 0.85 and held:
            claim = chance.choice(held[-4:])
            finished[claim.unit] += jobs.end(claim)
        elif event < 0.92 and held:
            jobs.end(chance.choice(held), claims.release)
        elif event > 0.95:
            jobs.lose_everything()
    jobs.lose_everything()
    for _ in range(30):
        jobs.run(1)
        jobs.sweep()
    assert max(finished.values()) == 1
    assert {jobs.selection(each).status for each in selections} <= {"succeeded", "failed"}
    assert {unit.state for unit in jobs.units()} <= {"done", "skipped"}


@pytest.mark.parametrize("settings", ["postgres"], indirect=True)
def test_a_machine_that_freezes_with_a_lock_loses_it_and_commits_nothing(jobs):
    identifier = jobs.do(add_selection, "awake")

    def freeze_while_another_needs_the_lock():
        with jobs.transaction() as transaction:
            workloads.lock(transaction, identifier)
            add_selection(transaction, "frozen")
            jobs.do(lifecycle.cancel, identifier)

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
    assert jobs.claim_all() == []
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
    assert (unit.state, fate in unit.reason, jobs.claim_all()) == ("skipped", True, [])
    assert state_of(jobs.selection(succeeded)) == before
    assert jobs.do(row_scores.order, succeeded, 2, ["a"]) != first
    assert jobs.run(2) == [succeeded]


def test_scoring_takes_turns_with_another_keys_selection(jobs, succeeded):
    jobs.add_worker(1)
    jobs.do(row_scores.order, succeeded, 2, [str(number) for number in range(40)])
    other = jobs.do(add_selection, "bob")
    assert Counter(jobs.run(8)) == {succeeded: 4, other: 4}


def test_one_worker_sweeps_for_all_and_another_takes_over(store, monkeypatch):
    def workers_that_sweep():
        swept.clear()
        for worker in workers:
            worker._register()
            worker._beat()
        return [worker for worker in workers if worker._dispatcher in swept]

    swept = []
    monkeypatch.setattr(Dispatcher, "tick", lambda self: swept.append(self))
    workers = [Worker(store, Limits(), LEASE, print, ["cpu"]) for _ in range(3)]
    assert workers_that_sweep() == workers_that_sweep() == workers[:1]
    workers.pop(0)
    with store.database.transaction() as transaction:
        stale = update(WorkerRow).where(WorkerRow.swept_at.is_not(None))
        transaction.run(stale.values(swept_at=transaction.after(-3)))
    assert workers_that_sweep() == workers_that_sweep() == workers[:1]
