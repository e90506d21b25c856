from uoms.detectors.catalogue.presets import in_preset
from uoms.selection.execution.step_queue import StepQueue
from uoms.selection.execution.units import plan_units
from uoms.selection.workspace.step import Step

BALANCED = in_preset("balanced")


def test_every_candidate_is_in_one_unit_and_no_unit_mixes_networks_with_others():
    for candidates in (BALANCED, in_preset("thorough", series=True)):
        for hurried in (False, True):
            units = plan_units(candidates, hurried=hurried)
            assert sorted(n for u in units for n in u.names) == sorted(c.name for c in candidates)
            assert all(c.detector().needs.neural == u.neural for u in units for c in u.candidates)


def test_quick_candidates_share_a_unit_and_slow_ones_do_not():
    unit_of = {name: unit for unit in plan_units(BALANCED) for name in unit.names}
    assert unit_of["ecod"] == unit_of["copod"]
    assert unit_of["alad"].names == ["alad"]


def test_in_a_hurry_every_family_starts_before_any_starts_another_unit():
    units = [unit for unit in plan_units(BALANCED, hurried=True) if not unit.neural]
    families = [{candidate.family for candidate in unit.candidates} for unit in units]
    started = set()
    while not started & families[0]:
        started |= families.pop(0)
    assert started >= set.union(*families)
    shared = next(unit for unit in units if unit.name == "neighbours")
    assert len({candidate.family for candidate in shared.candidates[:6]}) == 6


def test_networks_keep_to_their_processes_until_they_prove_slow(monkeypatch):
    networks = [Step(kind="fit", candidates=[name], neural=True) for name in "abc"]
    other = Step(kind="fit", candidates=["d"])
    lineup = StepQueue([*networks, other], slots=1)
    monkeypatch.setattr("time.monotonic", lambda: 100.0)
    assert lineup.next([]) == networks[0]
    assert lineup.next(networks[:1]) == other
    assert lineup.next(networks[:1]) is None
    monkeypatch.setattr("time.monotonic", lambda: 102.0)
    assert lineup.next(networks[:1]) == networks[1]
    assert lineup.next(networks[1:2]) == networks[2]
    assert lineup.next([]) is None
