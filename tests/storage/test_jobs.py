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
from uoms.storage.jobs import backlog, claims, course, fleet, row_scores
from uoms.storage.jobs.claims import Tally
from uoms.storage.tables import RevisionRow, SelectionRow, UnitRow, WorkerRow
from uoms.workers.fairness import assign

LEASE = 20


class Plant:
    """Workers that do nothing until they are told to."""

    def __init__(self, database):
        self._database, self.elapsed, self.workers = database, 0, []

    @contextmanager
    def turn(self):
        with self._database.exclusive() as turn:
            yield replace(turn, now=turn.after(self.elapsed))

    def do(self, change, *args, **kwargs):
        with self.turn() as turn:
            return change(turn, *args, **kwargs)

    def hire(self, slots, queues=("cpu", "gpu"), name="w"):
        self.workers.append(WorkerRow(name=name, queues=list(queues), slots=slots))

    def send(self):
        return self.do(assign, self.workers, LEASE / 2)

    def claim_all(self):
        return [self.do(claims.claim, message.unit, "w", LEASE) for message in self.send()]

    def end(self, claim, change=claims.finish, *args):
        """As a worker does, so only while the claim stands."""
        if change is claims.finish and not args:
            args = Tally(*[len(claim.step.candidates)] * 2), 1.0
        with self.turn() as turn:
            if unit := claims.held(turn, claim):
                change(turn, unit, *args)
                if change is claims.finish and claim.step.kind == "conclude":
                    assert course.end(turn, unit.selection_id, "succeeded")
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
        self.do(backlog.recall_unclaimed)

    def selection(self, identifier):
        return self.do(lambda turn: turn.session.get(SelectionRow, identifier))


@pytest.fixture
def plant(store):
    return Plant(store.database)


def test_steps_follow_each_other_and_only_fits_run_side_by_side(plant):
    plant.hire(8)
    identifier, seen = plant.do(add_selection), []
    while found := plant.claim_all():
        row = plant.selection(identifier)
        seen.append((row.stage, len(found), row.done))
        for claim in found:
            assert plant.send() == []
            plant.end(claim)
    assert seen == [
        ("preparing", 1, 0),
        ("calibrating", 1, 0),
        ("fitting", 3, 0),
        ("ranking", 1, 3),
    ]


def test_of_many_claims_at_once_one_wins(plant):
    plant.hire(1)
    plant.do(add_selection)
    (message,) = plant.send()
    with ThreadPoolExecutor(8) as threads:
        won = threads.map(lambda n: plant.do(claims.claim, message.unit, str(n), LEASE), range(16))
    assert sum(claim is not None for claim in won) == 1


def test_a_renewed_claim_stands_and_a_reaped_one_is_void(plant):
    plant.hire(1)
    plant.do(add_selection)
    (first,) = plant.claim_all()
    for _ in range(3):
        plant.elapsed += LEASE * 0.7
        plant.do(claims.reap)
        assert plant.end(first, claims.renew, Tally(), LEASE)
    plant.lose_everything()
    (second,) = plant.claim_all()
    assert (second.unit, plant.end(first), plant.end(second)) == (first.unit, False, True)


def test_lost_messages_and_handed_back_units_cost_no_tries_but_lost_workers_do(plant):
    plant.hire(1)
    identifier = plant.do(add_selection)
    for _ in range(5):
        assert len(plant.send()) == 1
        plant.lose_everything()
        plant.end(*plant.claim_all(), claims.release)
    for _ in range(3):
        assert len(plant.claim_all()) == 1
        plant.lose_everything()
    assert plant.selection(identifier).error.startswith("The prepare step lost its worker 3 times")


def test_a_failing_unit_is_tried_three_times_with_pauses(plant):
    plant.hire(1)
    identifier = plant.do(add_selection)
    for attempt in range(3):
        plant.end(*plant.claim_all(), claims.fail, f"error {attempt}")
        assert plant.send() == []
        plant.elapsed += 5
    assert (plant.selection(identifier).error, plant.send()) == ("error 2", [])


def test_a_unit_that_kills_its_worker_takes_no_neighbour_with_it(plant):
    plant.hire(3)
    plant.do(add_selection)
    plant.run(2)
    while (found := plant.claim_all())[0].step.kind == "fit":
        if any(claim.name == "hbos-b10" for claim in found):
            plant.lose_everything()
        for claim in found:
            plant.end(claim)
    assert list(found[0].skipped) == ["hbos-b10"]


def test_an_ending_is_final_and_voids_every_claim(plant):
    plant.hire(2)
    identifier = plant.do(add_selection)
    plant.run(2)
    running = plant.claim_all()
    assert [plant.do(course.end, identifier, s) for s in ("cancelled", "succeeded")] == [
        True,
        False,
    ]
    assert (list(map(plant.end, running)), plant.send()) == ([False, False], [])
    assert plant.selection(identifier).status == "cancelled"


def test_a_budget_ends_the_fitting_only_once_something_is_fitted(plant):
    plant.hire(2)
    plant.do(add_selection, budget_seconds=10)
    plant.run(2)
    first, second = plant.claim_all()
    plant.elapsed += 9
    plant.do(course.enforce_budgets)
    assert plant.end(first)
    plant.do(course.enforce_budgets)
    assert not plant.end(second)
    (last,) = plant.claim_all()
    assert Counter(last.skipped.values()) == {"not finished within the budget of 10 s": 2}


def test_a_second_stage_waits_for_the_first_and_each_has_its_part_of_the_budget(plant):
    plant.hire(2)
    plant.do(add_selection, budget_seconds=100, second_stage=["ecod", "ae-z8"])
    plant.run(2)
    first, second = plant.claim_all()
    assert plant.end(first)
    plant.elapsed += 46
    plant.do(course.enforce_budgets)
    assert not plant.end(second)
    (narrowing,) = plant.claim_all()
    plant.do(course.enforce_budgets)
    assert narrowing.step.kind == "narrow"
    assert plant.end(narrowing)
    quick, slow = plant.claim_all()
    assert (first.budget.fitting_share, quick.budget.fitting_share) == (0.45, 0.85)
    assert plant.end(quick)
    plant.elapsed += 40
    plant.do(course.enforce_budgets)
    assert not plant.end(slow)
    (last,) = plant.claim_all()
    assert (last.step.kind, len(last.skipped), "ae-z8" in last.skipped) == ("conclude", 3, True)


def test_a_new_selection_goes_before_those_that_have_had_more(plant):
    plant.hire(1)
    large = [plant.do(add_selection, candidates=None) for _ in range(2)]
    assert Counter(plant.run(20)) == dict.fromkeys(large, 10)
    small = plant.do(add_selection)
    assert plant.run(6) == [small] * 6
    assert plant.selection(small).status == "succeeded"


@pytest.mark.parametrize("slots", [1, 4])
def test_owners_share_the_slots_however_many_selections_each_has(plant, slots):
    plant.hire(slots)
    lone = plant.do(add_selection, "bob", candidates=None)
    plant.run(2)
    for _ in range(8):
        plant.do(add_selection, "ann")
    order = plant.run(16 // slots)
    assert (len(order), order.count(lone)) == (16, 8)


@pytest.mark.parametrize(
    ("device", "fleet_queues", "expected"),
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
    plant, device, fleet_queues, expected
):
    for number, queues in enumerate(fleet_queues):
        plant.hire(1, queues, name=str(number))
    plant.do(add_selection, candidates=["ae-z1"], device=device, refit=True)
    queues = []
    while messages := plant.send():
        queues.append(messages[0].queue)
        plant.end(plant.do(claims.claim, messages[0].unit, "0", LEASE))
    assert queues == ["cpu", "cpu", expected, expected]


def test_a_network_waits_for_a_busy_gpu_worker_but_not_for_one_that_has_gone(plant):
    def announce(turn, name):
        row = WorkerRow(name=name, host="", queues=[name], slots=1, embedded=False)
        fleet.announce(turn, row, LEASE)

    for name in ("cpu", "gpu"):
        plant.do(announce, name)
    plant.workers = plant.do(fleet.alive)
    plant.do(add_selection, candidates=["ae-z1", "alad-z8"])
    plant.run(2)
    assert [message.queue for message in plant.send()] == ["gpu"]
    plant.lose_everything()
    plant.do(announce, "cpu")
    plant.workers = plant.do(fleet.alive)
    assert [message.queue for message in plant.send()] == ["cpu"]


@pytest.mark.parametrize("seed", range(4))
def test_every_selection_ends_whatever_happens_in_whatever_order(plant, seed):
    chance, messages, held, finished = random.Random(seed), [], [], Counter()
    plant.hire(3)
    selections = [plant.do(add_selection, chance.choice("ab")) for _ in range(4)]
    for _ in range(150):
        messages += plant.send()
        assert len(plant.do(backlog.in_flight)) <= 3
        event = chance.random()
        if event < 0.5 and messages:
            held += filter(
                None, [plant.do(claims.claim, chance.choice(messages[-5:]).unit, "w", LEASE)]
            )
        elif event < 0.85 and held:
            claim = chance.choice(held[-4:])
            finished[claim.unit] += plant.end(claim)
        elif event < 0.92 and held:
            plant.end(chance.choice(held), claims.release)
        elif event > 0.95:
            plant.lose_everything()
    plant.lose_everything()
    plant.run(30)
    assert max(finished.values()) == 1
    assert {plant.selection(each).status for each in selections} <= {"succeeded", "failed"}
    states = plant.do(lambda turn: set(turn.session.scalars(select(UnitRow.state))))
    assert states <= {"done", "skipped"}


@pytest.mark.parametrize("settings", ["postgres"], indirect=True)
def test_a_machine_that_freezes_with_the_lock_loses_it_and_commits_nothing(plant):
    def freeze_while_another_needs_the_lock():
        with plant.turn() as turn:
            add_selection(turn, "frozen")
            plant.do(add_selection, "awake")

    with pytest.raises(UNAVAILABLE):
        freeze_while_another_needs_the_lock()
    assert plant.do(lambda turn: turn.session.scalars(select(SelectionRow.owner)).all()) == [
        "awake"
    ]


@pytest.fixture
def succeeded(plant):
    """A selection with a time budget that is long spent, and a second revision."""
    plant.hire(8)
    identifier = plant.do(add_selection, budget_seconds=100)
    plant.run(4)
    revision = RevisionRow(selection_id=identifier, revision=2, folder="second")
    plant.do(lambda turn: turn.session.add(revision))
    plant.elapsed += 1000
    return identifier


def state_of(row):
    return row.status, row.stage, row.done, row.error, row.finished_at


def test_each_entry_is_scored_once_however_often_it_is_asked_for(plant, succeeded):
    before, entries = state_of(plant.selection(succeeded)), list("abcdefghij")
    first = plant.do(row_scores.order, succeeded, 2, entries[:6])
    assert plant.do(row_scores.order, succeeded, 2, entries[:6]) == first
    found = plant.claim_all()
    every = plant.do(row_scores.order, succeeded, 2, entries)
    found += plant.claim_all()
    assert sorted(entry for claim in found for entry in claim.step.candidates) == entries
    assert {(claim.step.revision_folder, claim.budget) for claim in found} == {("second", None)}
    for claim in found:
        plant.end(claim)
    assert plant.do(row_scores.order, succeeded, 2, entries) == every
    assert [unit.state for unit in plant.do(row_scores.find, succeeded, every)] == ["done"] * 3
    assert plant.send() == []
    assert state_of(plant.selection(succeeded)) == before


@pytest.mark.parametrize("fate", ["lost", "failed"])
def test_scoring_that_comes_to_nothing_spares_the_selection_and_can_be_asked_for_again(
    plant, succeeded, fate
):
    before = state_of(plant.selection(succeeded))
    first = plant.do(row_scores.order, succeeded, 2, ["a"])
    for _ in range(claims.MAX_ATTEMPTS):
        (claim,) = plant.claim_all()
        if fate == "failed":
            plant.end(claim, claims.fail, "It failed.")
        plant.lose_everything()
    (unit,) = plant.do(row_scores.find, succeeded, first)
    assert (unit.state, fate in unit.reason, plant.send()) == ("skipped", True, [])
    assert state_of(plant.selection(succeeded)) == before
    assert plant.do(row_scores.order, succeeded, 2, ["a"]) != first
    assert plant.run(2) == [succeeded]


def test_scoring_takes_turns_with_another_keys_selection(plant, succeeded):
    plant.workers[0].slots = 1
    plant.do(row_scores.order, succeeded, 2, [str(number) for number in range(40)])
    other = plant.do(add_selection, "bob")
    assert Counter(plant.run(8)) == {succeeded: 4, other: 4}
