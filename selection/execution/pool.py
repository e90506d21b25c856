"""A fixed number of warm child processes, shared first come, first served.

It imports neither NumPy nor pandas, so that a command can start the children before it does.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from uoms.core.limits import Limits
from uoms.selection.execution.messages import Preload
from uoms.selection.execution.supervisor import Supervisor
from uoms.selection.workspace.step import Step

if TYPE_CHECKING:
    from uoms.selection.workspace.folder import Workspace


class Pool(AbstractContextManager["Pool"]):
    def __init__(self, limits: Limits) -> None:
        self.size = self.cores = limits.workers
        self._closing = False
        self._threads = ThreadPoolExecutor(self.size, thread_name_prefix="uoms-pool")
        self._all = [Supervisor(limits) for _ in range(self.size)]
        self._idle, self._freed = self._all.copy(), threading.Condition()

    @property
    def with_torch(self) -> int:
        return sum(supervisor.has_torch for supervisor in self._all)

    def keep(self, count: int) -> None:
        """End the processes beyond `count`. Call it before any step."""
        while len(self._all) > count:
            self._idle.remove(spare := self._all.pop())
            spare.child.kill()
        self.size = len(self._all)

    def preload(
        self, modules: Sequence[str], which: slice = slice(None), after_seconds: float = 0
    ) -> None:
        """Have processes import these when idle. Call it before any step."""
        for supervisor in self._all[which]:
            supervisor.preload(Preload(modules=list(modules), after_seconds=after_seconds))

    def submit(
        self, workspace: "Workspace", step: Step, should_stop: Callable[[], bool]
    ) -> Future[None]:
        return self._threads.submit(self.run, workspace, step, should_stop)

    def run(self, workspace: "Workspace", step: Step, should_stop: Callable[[], bool]) -> None:
        """Run a step from the caller's thread, on the free process that has least to import."""

        def suits(each: Supervisor) -> tuple[bool, ...]:
            concludes = each.preloads_conclude == (step.kind == "conclude")
            return each.child.alive, each.has_torch == step.neural, concludes

        with self._freed:
            self._freed.wait_for(lambda: self._idle)
            best = max(reversed(self._idle), key=suits)
            self._idle.remove(best)
        try:
            best.run(workspace, step, lambda: self._closing or should_stop())
        finally:
            with self._freed:
                self._idle.append(best)
                self._freed.notify()

    def close(self) -> None:
        """Stop the running steps, and end the processes."""
        self._closing = True
        self._threads.shutdown()
        with self._freed:
            for supervisor in self._idle:
                supervisor.child.kill()

    def __exit__(self, *exception: object) -> None:
        self.close()
