"""Faulty candidates, stopping and resuming, on real child processes."""

import runpy
import time

import psutil
import pytest

from tests.support.running import lay_out
from tests.support.tables import QUICK, plant_table, without_timings
from tests.support.team import FAULTS, WITH_FAULTS
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.selection.execution import child_process, supervisor
from uoms.selection.execution.local_runner import LocalRunner
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.run_step import run_step
from uoms.selection.execution.supervisor import StepError, StoppedError
from uoms.selection.execution.units import plan_units
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.step import Step


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs candidates beside faulty ones, which share a unit with the neighbour families."""
    monkeypatch.setenv("PYTHONPATH", WITH_FAULTS["PYTHONPATH"])
    monkeypatch.setenv("FAULT_MARK", str(tmp_path / "mark"))
    runpy.run_path(FAULTS / "sitecustomize.py")

    def run(faults, healthy=("knn-k10", "ecod"), limits=None, **options):
        candidates = [*({"family": "Faulty", "params": {"fault": f}} for f in faults), *healthy]
        options |= {"candidates": candidates, "contamination": 0.05}
        workspace = lay_out(tmp_path / "workspace", plant_table(), **options)
        with Pool(limits or Limits()) as pool:
            LocalRunner(workspace, pool).run()
        ranking = workspace.ranking.read()
        skipped = {s.name.removeprefix("faulty-fault-"): s.reason for s in ranking.skipped}
        return {entry.name.removeprefix("faulty-fault-") for entry in ranking.ranking}, skipped

    yield run
    del FAMILIES["Faulty"], FAMILIES["FaultyAlone"]


def outcome(workspace):
    return without_timings(workspace.ranking.read().model_dump()), workspace.model.read_bytes()


def test_each_faulty_candidate_is_skipped_with_its_reason_and_the_others_are_ranked(run):
    reasons = {
        "raises": "raised ZeroDivisionError: no luck",
        "asks_too_much": "ran out of memory",
        "hoards": "ran out of memory (700 MB)",
        "crashes": "crashed its process (signal 11)",
        "is_killed": "was killed, most likely for lack of memory",
        "is_constant": "gave every row the same score",
        "gives_nan": "gave scores that are not finite",
        "gives_infinity": "gave scores that are not finite",
    }
    harmless = ["prints", "is_killed_once"]
    ranked, skipped = run([*reasons, *harmless], limits=Limits(candidate_memory_mb=700))
    assert skipped == reasons
    assert ranked == {"knn-k10", "ecod", *harmless}


def test_a_hung_candidate_is_killed_and_its_unit_goes_on(run):
    ranked, skipped = run(["hangs"], limits=Limits(candidate_seconds=3))
    assert (ranked, skipped) == ({"knn-k10", "ecod"}, {"hangs": "ran past the limit of 3 s"})


def test_a_process_that_hangs_as_it_starts_fails_the_step(run, monkeypatch):
    monkeypatch.setattr(supervisor, "_START_SECONDS", 0.2)
    monkeypatch.setattr(child_process, "_PROGRAM", "import sys; sys.stdin.read()")
    with pytest.raises(StepError, match="had no process"):
        run([])


def test_a_process_says_that_it_is_ready_before_its_first_reply(tmp_path):
    watcher = supervisor.Supervisor(Limits())
    watcher.run(lay_out(tmp_path, plant_table()), Step(kind="prepare"), lambda: False)
    watcher.child.kill()
    assert watcher.child.ready


def test_a_budget_ranks_what_has_finished(run):
    ranked, skipped = run(["hangs"], healthy=["ecod"], budget_seconds=0.1)
    assert (ranked, skipped) == ({"ecod"}, {"hangs": "not finished within the budget of 0.1 s"})


def test_a_budget_passes_over_a_winner_that_would_take_too_long_on_all_rows(tmp_path, run):
    candidates = [{"family": "Faulty", "params": {"fault": f}} for f in ("scores_slowly", "none")]
    for seconds_left, ranked in ((3600, 2), (0, 1)):
        options = {"candidates": candidates, "contamination": 0.05, "budget_seconds": 2}
        workspace = lay_out(tmp_path / str(seconds_left), plant_table(), **options)
        names = [candidate.name for candidate in workspace.request.read().candidates]
        for kind in ("prepare", "calibrate", "fit", "conclude"):
            step = Step(kind=kind, candidates=names, deadline=time.time() + seconds_left)
            run_step(step, workspace, FailureGuard(workspace))
        ranking = workspace.ranking.read()
        assert [entry.name for entry in ranking.ranking] == names[-ranked:]
    assert "to score all the rows, which the budget of 2 s" in ranking.skipped[0].reason


def test_a_short_budget_is_not_spent_on_gamma_gmm(select):
    ranking = select(plant_table(), candidates=QUICK, method="classic", budget_seconds=10).ranking
    assert ranking.read().contamination.source == "iqr"
    assert any("budget leaves too little" in warning for warning in ranking.read().warnings)


def test_an_interrupted_candidate_is_not_blamed_and_its_process_stays(tmp_path, run, monkeypatch):
    monkeypatch.setattr("uoms.selection.execution.supervisor._INTERRUPT_SECONDS", 60)
    candidates = [{"family": "Faulty", "params": {"fault": "spins"}}, "ecod"]
    workspace = lay_out(tmp_path / "w", plant_table(), candidates=candidates, contamination=0.05)
    with Pool(Limits(workers=1)) as pool:
        children = psutil.Process().children()
        for kind in ("prepare", "calibrate"):
            pool.run(workspace, Step(kind=kind), lambda: False)
        spinning = Step(kind="fit", candidates=["faulty-fault-spins"])
        with pytest.raises(StoppedError):
            pool.run(workspace, spinning, (tmp_path / "mark").exists)
        pool.run(workspace, Step(kind="fit", candidates=["ecod"]), lambda: False)
        assert psutil.Process().children() == children
    assert workspace.fitted("ecod").exists()
    assert not workspace.is_settled("faulty-fault-spins")


def test_a_winner_that_fails_on_the_whole_table_gives_way(run):
    # Two candidates agree equally with each other, so the first one given wins.
    ranked, skipped = run(["fails_on_all_rows", "none"], healthy=[])
    assert (ranked, skipped) == ({"none"}, {"fails_on_all_rows": "raised OverflowError: too many"})


def test_with_no_candidate_left_the_error_gives_the_reasons(run):
    with pytest.raises(InputError, match=r"No candidate could be ranked.*no luck"):
        run(["raises"], healthy=[])


def test_a_stopped_selection_resumes_to_the_same_result_and_leaves_no_process(tmp_path, select):
    def interrupt(progress):
        if progress.done > 3:
            raise StoppedError

    workspace = lay_out(tmp_path, plant_table(), preset="fast")
    before = set(psutil.Process().children())
    with Pool(Limits()) as pool:
        with pytest.raises(StoppedError):
            LocalRunner(workspace, pool, interrupt).run()
        kept = {path: path.stat().st_ino for path in tmp_path.glob("candidates/*.json")}
        assert 3 < len(kept) < len(workspace.request.read().candidates)
        LocalRunner(workspace, pool).run()
    assert set(psutil.Process().children()) == before
    assert kept == {path: path.stat().st_ino for path in kept}
    assert outcome(workspace) == outcome(select(plant_table(), preset="fast"))


def test_steps_give_the_same_result_whoever_runs_them_and_however_often(tmp_path, select):
    workspace = lay_out(tmp_path, plant_table(), candidates=QUICK)
    fits = reversed(plan_units(workspace.request.read().candidates))
    for step in [Step(kind="prepare"), Step(kind="calibrate"), *fits, Step(kind="conclude")]:
        for _ in range(2):
            run_step(step, workspace, FailureGuard(workspace))
    expected = select(plant_table(), candidates=QUICK)
    assert outcome(workspace)[0]["ranking"] == outcome(expected)[0]["ranking"]


def test_another_seed_gives_another_result(select):
    first, second = (select(plant_table(), candidates=QUICK, seed=seed) for seed in (0, 1))
    assert outcome(first)[0]["ranking"] != outcome(second)[0]["ranking"]


def test_trouble_with_the_files_fails_the_selection_and_blames_no_candidate(tmp_path):
    workspace = lay_out(tmp_path, plant_table(), candidates=["ecod"], contamination=0.05)
    (tmp_path / "candidates").rmdir()
    with Pool(Limits(workers=1)) as pool, pytest.raises(StepError, match="could not use its files"):
        LocalRunner(workspace, pool).run()
    assert not workspace.failure("ecod").exists()


def test_a_winner_whose_file_cannot_be_read_is_not_passed_over_and_no_path_is_shown(select):
    workspace = select(plant_table(), candidates=QUICK)
    winner = workspace.ranking.read().ranking[0].name
    for file in (workspace.ranking, workspace.arrays(winner, "state")):
        file.path.unlink()
    with Pool(Limits(workers=1)) as pool, pytest.raises(StepError) as raised:
        LocalRunner(workspace, pool).run()
    assert str(raised.value) == "The conclude step could not use its files (FileNotFoundError)."
    assert not workspace.failure(winner).exists()
