"""Runs selections on this machine's own child processes."""

import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Self

from selection.execution.driver import Driver, Progress
from selection.execution.limits import Limits
from selection.execution.pool import Pool
from selection.execution.supervisor import StepError, StoppedError
from storage import queries
from storage.store import Store
from table_io.errors import InputError

MAX_ACTIVE = 4
"""Selections that share the pool at once; later ones stay queued."""

_log = logging.getLogger(__name__)


class EmbeddedRunner:
    """On entry it takes up every selection that an earlier run left unfinished."""

    def __init__(self, store: Store, limits: Limits) -> None:
        self._store, self._pool = store, Pool(limits)
        self._drivers = ThreadPoolExecutor(MAX_ACTIVE, thread_name_prefix="uoms-driver")
        self._jobs: dict[str, tuple[Future[None], threading.Event]] = {}

    def __enter__(self) -> Self:
        with self._store.sessions() as session:
            for selection_id in queries.unfinished_selections(session):
                self.start(selection_id)
        return self

    def __exit__(self, *exception: object) -> None:
        for _, stop in list(self._jobs.values()):
            stop.set()
        self._drivers.shutdown(cancel_futures=True)
        self._pool.close()

    def start(self, selection_id: str) -> None:
        """Call once the selection's row is committed."""
        stop = threading.Event()
        job = self._drivers.submit(self._run, selection_id, stop)
        self._jobs[selection_id] = job, stop
        job.add_done_callback(lambda _: self._jobs.pop(selection_id, None))

    def stop(self, selection_id: str) -> None:
        """Returns when nothing works on the selection any more."""
        if running := self._jobs.get(selection_id):
            job, stop = running
            stop.set()
            if not job.cancel():
                wait([job])

    def _run(self, selection_id: str, stop: threading.Event) -> None:
        workspace = self._store.files.workspace(selection_id)
        try:
            Driver(workspace, self._pool, partial(self._record, selection_id), stop).run()
            with self._store.adding_model(workspace.model.read_bytes()) as (session, model):
                result = {"stage": "done", "model_id": model.id, "revision": 1}
                if not queries.advance(session, selection_id, "succeeded", **result):
                    raise StoppedError
        except StoppedError:
            # Cancelled, which its row says already; or shutting down, to be resumed later.
            return
        except (InputError, StepError) as error:
            self._fail(selection_id, str(error))
        except Exception as error:
            _log.exception("Selection %s failed", selection_id)
            cause = error.strerror if isinstance(error, OSError) else type(error).__name__
            self._fail(
                selection_id, f"The selection failed ({cause}). The service's log says more."
            )

    def _record(self, selection_id: str, progress: Progress) -> None:
        with self._store.sessions.begin() as session:
            if not queries.advance(session, selection_id, "running", **progress.model_dump()):
                raise StoppedError

    def _fail(self, selection_id: str, reason: str) -> None:
        with self._store.sessions.begin() as session:
            queries.advance(session, selection_id, "failed", error=reason)
