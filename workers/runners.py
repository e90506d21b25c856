"""The service's two ways to get units run: on its own processes, or on workers behind a broker."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass

from uoms.core.limits import Limits
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.tables import Queue
from uoms.workers import sweeps
from uoms.workers.dispatcher import Dispatcher
from uoms.workers.periodic_task import PeriodicTask
from uoms.workers.worker import Worker


@dataclass(frozen=True)
class Runner:
    wake: Callable[[], None]
    """Call this after a commit that added or ended a selection. It only saves time."""
    check_broker: Callable[[], None] = lambda: None
    """Raises ConnectionError if there is a broker and it cannot be reached."""


def open_runner(store: Store, settings: Settings, limits: Limits) -> AbstractContextManager[Runner]:
    if settings.broker_url is None:
        return _embedded(store, settings, limits)
    return _on_broker(store, settings, settings.broker_url)


@contextmanager
def _embedded(store: Store, settings: Settings, limits: Limits) -> Iterator[Runner]:
    if store.database.is_sqlite:
        # One service at a time has this database, so whatever was under way has no worker now.
        sweeps.reap_all(store.database)

    def send(queues: Sequence[Queue]) -> None:
        # The threads refuse work once they are shutting down.
        with suppress(RuntimeError):
            for _ in queues:
                slots.submit(worker.run)

    slots = ThreadPoolExecutor(limits.workers, thread_name_prefix="uoms-slot")
    worker = Worker(store, limits, settings.lease_seconds, send, embedded=True)
    with worker, slots:
        try:
            yield Runner(worker.wake)
        finally:
            worker.drain(0)


@contextmanager
def _on_broker(store: Store, settings: Settings, url: str) -> Iterator[Runner]:
    from uoms.workers.broker import Broker

    with Broker(url) as broker:
        dispatcher = Dispatcher(store.database, broker.send, settings.lease_seconds)
        with PeriodicTask("dispatcher", dispatcher.tick, dispatcher.tick_seconds) as task:
            yield Runner(task.wake, broker.check)
