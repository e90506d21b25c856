from detectors.catalogue import in_preset
from selection.execution.lineup import Lineup
from selection.execution.messages import Step
from selection.plan import plan_units

BALANCED = in_preset("balanced")


def test_every_candidate_is_in_one_unit_and_no_unit_mixes_networks_with_others():
    for candidates in (BALANCED, in_preset("thorough", series=True)):
        for hurried in (False, True):
            units = plan_units(candidates, hurried=hurried)
            assert sorted(n for u in units for n in u.names) == sorted(c.name for c in candidates)
            assert all(c.detector().needs.neural == u.neural for u in units for c in u.candidates)


def test_quick_candidates_of_a_family_share_a_unit():
    assert ["hbos-b10", "hbos-b20", "hbos-b50"] in [unit.names for unit in plan_units(BALANCED)]


def test_in_a_hurry_every_family_starts_before_any_starts_another_unit():
    units = [unit for unit in plan_units(BALANCED, hurried=True) if not unit.neural]
    firsts = [unit.candidates[0].family for unit in units]
    repeat = next(i for i, family in enumerate(firsts) if family in firsts[:i])
    started = {c.family for unit in units[:repeat] for c in unit.candidates}
    assert started == {c.family for unit in units for c in unit.candidates}
    shared = next(unit for unit in units if unit.name == "neighbours")
    assert len({candidate.family for candidate in shared.candidates[:6]}) == 6


def test_networks_keep_to_their_processes_until_they_prove_slow(monkeypatch):
    networks = [Step(kind="fit", candidates=[name], neural=True) for name in "abc"]
    other = Step(kind="fit", candidates=["d"])
    lineup = Lineup([*networks, other], slots=1)
    monkeypatch.setattr("time.monotonic", lambda: 100.0)
    assert lineup.next([]) == networks[0]
    assert lineup.next(networks[:1]) == other
    assert lineup.next(networks[:1]) is None
    monkeypatch.setattr("time.monotonic", lambda: 102.0)
    assert lineup.next(networks[:1]) == networks[1]
    assert lineup.next(networks[1:2]) == networks[2]
    assert lineup.next([]) is None
