from uoms.detectors.catalogue.presets import in_preset
from uoms.selection.execution.step_queue import StepQueue
from uoms.selection.execution.units import plan_units
from uoms.selection.workspace.step import Step

BALANCED = in_preset("balanced")
FAMILY_OF = {candidate.name: candidate.family for candidate in BALANCED}


def test_every_candidate_is_in_one_unit_and_no_unit_mixes_networks_with_others():
    for candidates in (BALANCED, in_preset("thorough", series=True)):
        for has_budget in (False, True):
            units = plan_units(candidates, has_budget=has_budget)
            planned = [(name, unit.neural) for unit in units for name in unit.candidates]
            expected = [(each.name, each.detector().needs.neural) for each in candidates]
            assert sorted(planned) == sorted(expected)


def test_quick_candidates_share_a_unit_and_slow_ones_do_not():
    unit_of = {name: unit for unit in plan_units(BALANCED) for name in unit.candidates}
    assert unit_of["ecod"] == unit_of["copod"]
    assert unit_of["alad"].candidates == ["alad"]


def test_under_a_budget_every_family_starts_before_any_starts_another_unit():
    units = [unit for unit in plan_units(BALANCED, has_budget=True) if not unit.neural]
    families = [{FAMILY_OF[name] for name in unit.candidates} for unit in units]
    started = set()
    while not started & families[0]:
        started |= families.pop(0)
    assert started >= set.union(*families)
    shared = next(unit for unit in units if unit.name == "neighbours")
    assert len({FAMILY_OF[name] for name in shared.candidates[:6]}) == 6


def test_networks_keep_to_their_processes_until_they_prove_slow(monkeypatch):
    networks = [Step(kind="fit", candidates=[name], neural=True) for name in "abc"]
    other = Step(kind="fit", candidates=["d"])
    waiting = StepQueue([*networks, other], slots=1)
    monkeypatch.setattr("time.monotonic", lambda: 100.0)
    assert waiting.next([]) == networks[0]
    assert waiting.next(networks[:1]) == other
    assert waiting.next(networks[:1]) is None
    monkeypatch.setattr("time.monotonic", lambda: 102.0)
    assert waiting.next(networks[:1]) == networks[1]
    assert waiting.next(networks[1:2]) == networks[2]
    assert waiting.next([]) is None
