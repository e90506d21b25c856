"""Takes a selection through its steps on a pool, from wherever it had got to."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from itertools import groupby

from pydantic import BaseModel

from uoms.core.cuda import may_use_gpu
from uoms.selection.budget import Budget, over_budget
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.step_queue import StepQueue, network_slots
from uoms.selection.execution.supervisor import StoppedError
from uoms.selection.execution.workflow import STAGES, Stage, must_stop_fitting, plan_steps
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.step import Step, StepKind

_POLL_SECONDS = 0.2


class Progress(BaseModel):
    """How far a selection has got. `done` and `total` count candidates, the skipped ones too."""

    stage: Stage
    done: int
    total: int


class LocalRunner:
    """Runs a selection. If interrupted, it stops its steps, and the workspace can be resumed."""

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
        """Run the remaining steps. A budget counts from `started` (a `time.time`), or from now."""
        budget = Budget.of(self._request.options.budget_seconds, started or time.time())
        # Fits share the cores between them, and any other step has them all.
        alone = {"deadline": budget and budget.deadline, "threads": self._pool.cores}
        first, second = self._request.stages
        gpu = may_use_gpu(self._request.options.device)
        steps = plan_steps(first, second, has_budget=budget is not None, gpu=gpu)
        budgets = iter([budget.for_first_stage if budget and second else budget, budget])
        for kind, phase in groupby(steps, lambda step: step.kind):
            if kind == "fit":
                self._fit(list(phase), next(budgets))
            else:
                self._run_steps(kind, [step.model_copy(update=alone) for step in phase])

    def _fit(self, steps: Sequence[Step], budget: Budget | None) -> None:
        workspace = self._workspace

        def any_fitted() -> bool:
            return any(workspace.fitted(name).exists() for name in self._names)

        out_of_time = partial(must_stop_fitting, budget, any_fitted)
        unsettled = [step for step in steps if not all(map(workspace.is_settled, step.candidates))]
        try:
            self._run_steps("fit", unsettled, out_of_time)
        except StoppedError:
            if budget is None or not out_of_time():
                raise
            for name in (name for step in steps for name in step.candidates):
                workspace.skip(name, over_budget(budget.seconds))

    def _run_steps(
        self, kind: StepKind, steps: Sequence[Step], give_up: Callable[[], bool] = lambda: False
    ) -> None:
        """Queue no more steps than there are workers, so that giving up starts no other."""
        pool, ended = self._pool, threading.Event()
        waiting = StepQueue(steps, max(pool.with_torch, network_slots(pool.size)))
        running: dict[Future[None], Step] = {}

        def should_stop() -> bool:
            return ended.is_set() or give_up()

        try:
            while True:
                while len(running) < pool.size and (step := waiting.next(running.values())):
                    running[pool.submit(self._workspace, step, should_stop)] = step
                if not running:
                    return
                self._report(STAGES[kind])
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    del running[future]
                    future.result()
                if running and should_stop():
                    raise StoppedError
        finally:
            ended.set()
            wait([future for future in running if not future.cancel()])

    def _report(self, stage: Stage) -> None:
        done = sum(map(self._workspace.is_settled, self._names))
        progress = Progress(stage=stage, done=done, total=len(self._names))
        if progress != self._reported:
            self._reported = progress
            self._on_progress(progress)
