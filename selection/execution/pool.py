"""A fixed number of warm child processes, shared first come, first served."""

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from selection.execution.limits import Limits
from selection.execution.messages import Step
from selection.execution.supervisor import Supervisor
from selection.workspace import Workspace


class Pool:
    def __init__(self, limits: Limits) -> None:
        self.size = limits.workers
        self._closing = False
        self._threads = ThreadPoolExecutor(self.size, thread_name_prefix="uoms-pool")
        self._idle: queue.LifoQueue[Supervisor] = queue.LifoQueue()
        for _ in range(self.size):
            self._idle.put(Supervisor(limits))

    def submit(
        self, workspace: Workspace, step: Step, should_stop: Callable[[], bool]
    ) -> Future[None]:
        return self._threads.submit(self.run, workspace, step, should_stop)

    def run(self, workspace: Workspace, step: Step, should_stop: Callable[[], bool]) -> None:
        """In the caller's thread, once a process is free."""
        supervisor = self._idle.get()
        try:
            supervisor.run(workspace, step, lambda: self._closing or should_stop())
        finally:
            self._idle.put(supervisor)

    def close(self) -> None:
        """Stop the running steps, and end the processes."""
        self._closing = True
        self._threads.shutdown()
        while not self._idle.empty():
            self._idle.get().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
