"""Takes a selection through its steps on a pool, from wherever it had got to."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Literal

from pydantic import BaseModel

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import Budget, over_budget
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.step_queue import StepQueue, network_slots
from uoms.selection.execution.supervisor import StoppedError
from uoms.selection.execution.units import plan_units
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.step import Step

Stage = Literal["queued", "preparing", "calibrating", "fitting", "ranking", "done"]

_POLL_SECONDS = 0.2


class Progress(BaseModel):
    """`done` and `total` count candidates, the skipped ones too."""

    stage: Stage
    done: int
    total: int


class LocalRunner:
    """Whatever interrupts it, the running steps are stopped and the workspace can be resumed."""

    def __init__(
        self,
        workspace: Workspace,
        pool: Pool,
        on_progress: Callable[[Progress], None] = lambda progress: None,
    ) -> None:
        self._workspace, self._pool, self._on_progress = workspace, pool, on_progress
        self._request = workspace.request.read()
        self._names = [candidate.name for candidate in self._request.candidates]
        self._reported: Progress | None = None

    def run(self, started: float | None = None) -> None:
        """A budget counts from `started`, by `time.time`; by default, from now."""
        budget = Budget.of(self._request.options.budget_seconds, started or time.time())
        deadline = budget and budget.deadline
        self._run_steps("preparing", [Step(kind="prepare")])
        self._run_steps("calibrating", [Step(kind="calibrate", deadline=deadline)])
        first, second = self._request.stages
        self._fit(first, budget.of_a_first_stage if budget and second else budget)
        if second:
            self._run_steps("fitting", [Step(kind="narrow")])
            self._fit(second, budget)
        self._run_steps(
            "ranking", [Step(kind="conclude", deadline=deadline, threads=self._pool.cores)]
        )

    def _fit(self, candidates: Sequence[Candidate], budget: Budget | None) -> None:
        workspace = self._workspace

        def out_of_time() -> bool:
            late = budget is not None and budget.fitting_is_over
            return late and any(workspace.fitted(name).exists() for name in self._names)

        steps = [
            Step(kind="fit", candidates=unit.names, neural=unit.neural)
            for unit in plan_units(candidates, hurried=budget is not None)
            if not all(map(workspace.is_settled, unit.names))
        ]
        try:
            self._run_steps("fitting", steps, out_of_time)
        except StoppedError:
            if budget is None or not out_of_time():
                raise
            for candidate in candidates:
                workspace.skip(candidate.name, over_budget(budget.seconds))

    def _run_steps(
        self, stage: Stage, steps: Sequence[Step], give_up: Callable[[], bool] = lambda: False
    ) -> None:
        """Queue no more steps than there are workers, so that giving up starts no other."""
        pool, over = self._pool, threading.Event()
        lineup = StepQueue(steps, max(pool.with_torch, network_slots(pool.size)))
        running: dict[Future[None], Step] = {}

        def should_stop() -> bool:
            return over.is_set() or give_up()

        try:
            while True:
                while len(running) < pool.size and (step := lineup.next(running.values())):
                    running[pool.submit(self._workspace, step, should_stop)] = step
                if not running:
                    return
                self._report(stage)
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    del running[future]
                    future.result()
                if running and should_stop():
                    raise StoppedError
        finally:
            over.set()
            wait([future for future in running if not future.cancel()])

    def _report(self, stage: Stage) -> None:
        done = sum(map(self._workspace.is_settled, self._names))
        progress = Progress(stage=stage, done=done, total=len(self._names))
        if progress != self._reported:
            self._reported = progress
            self._on_progress(progress)
