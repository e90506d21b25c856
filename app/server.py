"""Runs the service until it is told to stop."""

import logging
import signal
import socket
import sys
from functools import partial

import uvicorn

from uoms.app.access.origins import is_loopback
from uoms.app.api import create_app
from uoms.app.background.scheduler import scheduler
from uoms.app.context.service import Service
from uoms.core import logs
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.serving import calls
from uoms.storage import keys
from uoms.storage.deployments import rollups
from uoms.storage.files.sources import Sources
from uoms.storage.opening import open_store
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.webhooks.encryption import SecretCipher
from uoms.workers.deletion import cleanup_task
from uoms.workers.periodic_task import PeriodicTask
from uoms.workers.runners import open_runner
from uoms.workers.streams.silence import SilenceWatcher
from uoms.workers.webhooks.sender import WebhookSender

_log = logging.getLogger(__name__)


def serve(host: str, port: int) -> None:
    settings, limits = Settings.from_environment(), Limits.from_environment()
    sources, cipher = Sources(settings), SecretCipher(settings.encryption_keys)
    logs.configure(settings.log_format)
    # uvicorn raises SIGTERM again once it has drained; by default that would skip our clean-up.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
    with _listen(host, port) as listener, open_store(settings) as store:
        address, port = listener.getsockname()[:2]
        if not is_loopback(address):
            _require_a_key(store, host)
        with (
            open_runner(store, settings, limits) as runner,
            SubprocessCaller(
                limits.candidate_memory_mb, settings.read_seconds, calls.__name__
            ) as subprocesses,
            cleanup_task(store, settings),
            PeriodicTask("roll-up of scores", partial(rollups.roll_up, store.database), 2),
            PeriodicTask("erasure of deleted rows", store.database.erase_deleted, 60),
            scheduler(service := Service(settings, store, sources, cipher, runner, subprocesses)),
            SilenceWatcher(store.database),
            WebhookSender(store.database, service.targets, cipher),
        ):
            config = uvicorn.Config(
                create_app(service),
                log_config=None,
                access_log=False,
                ws="none",
                timeout_keep_alive=settings.keep_alive_seconds,
                timeout_graceful_shutdown=max(1, round(settings.drain_seconds)),
            )
            url = f"http://{f'[{address}]' if ':' in address else address}:{port}"
            places = {"database": str(store.database), "files": store.files.url}
            _log.info("Serving on %s (open it in a browser)", url, extra=places)
            uvicorn.Server(config).run([listener])


def _require_a_key(store: Store, host: str) -> None:
    with store.database.sessions() as session:
        if not keys.any_in_use(session):
            raise InputError(
                f'Other machines could reach "{host}", so the service needs an API key. '
                "Make one with: uoms keys create"
            )


def _listen(host: str, port: int) -> socket.socket:
    """Bind the port before any work is resumed, so that a taken one fails at once and clearly."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    # Connections inherit this. Without it, each response on a reused one waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
