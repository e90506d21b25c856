"""Wakes workers by Celery on Redis. A message holds nothing, so Redis may lose them all."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from typing import Any

from celery import Celery
from redis import ResponseError

from uoms.core.errors import InputError
from uoms.storage.tables import Queue

TASK = "uoms.run_unit"

_CONFIGURATION = {
    "task_serializer": "json",
    "accept_content": ["json"],
    "task_ignore_result": True,
    # Acknowledged on receipt, so no visibility timeout can deliver a running task again.
    "task_acks_late": False,
    # A busy worker must not hold a message that was sent for another worker's free slot.
    "worker_disable_prefetch": True,
    "worker_enable_remote_control": False,
    "worker_cancel_long_running_tasks_on_connection_loss": False,
    "broker_connection_retry_on_startup": True,
    # After a failover the old primary refuses each command, which would end the worker.
    "broker_channel_error_retry": True,
    "broker_connection_max_retries": None,
    "broker_transport_options": {
        "socket_connect_timeout": 3,
        "socket_timeout": 5,
        "socket_keepalive": True,
        "max_retries": 0,
    },
}

_log = logging.getLogger(__name__)


class Broker(AbstractContextManager["Broker"]):
    def __init__(self, url: str) -> None:
        # Celery lets these override its configuration; here they are some other program's.
        for name in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[name]
        self.app = Celery("uoms", broker=url, set_as_current=False, fixups=[])
        self.app.conf.update(_CONFIGURATION)
        if url.startswith("rediss:") and "ssl_cert_reqs" not in url:
            # Kombu's default is to accept any certificate.
            self.app.conf.broker_use_ssl = {"ssl_cert_reqs": "required"}
        self._sender = ThreadPoolExecutor(1, thread_name_prefix="uoms-sender")

    def send(self, queues: Sequence[Queue]) -> None:
        """Send in the background, so that a silent broker holds up no heartbeat or request."""
        self._sender.submit(self._publish, queues)

    def _publish(self, queues: Sequence[Queue]) -> None:
        try:
            for queue, count in Counter(queues).items():
                # All messages are alike, so those that wait count. Or they would pile up.
                for _ in range(count - self._waiting(queue)):
                    self.app.send_task(TASK, queue=queue, retry_policy={"max_retries": 1})
        except Exception as error:
            _log.warning("Could not reach the broker; workers will be woken later: %s", error)

    def _waiting(self, queue: Queue) -> int:
        with self.app.producer_or_acquire() as producer:
            channel: Any = producer.channel
            return int(channel.client.llen(queue))

    def check(self) -> None:
        if self._server_info().get("role") == "slave":
            raise ConnectionError("Redis is a replica, and takes no messages")

    def _refuse_cluster(self) -> None:
        """Celery cannot use Redis Cluster. A broker that is away may well come back, and passes."""
        with suppress(ConnectionError):
            if self._server_info().get("cluster_enabled"):
                raise InputError(
                    "UOMS_BROKER_URL names a Redis Cluster, which Celery cannot use. Give a "
                    "single Redis; it needs no persistence."
                )

    def _server_info(self) -> dict[str, Any]:
        try:
            with self.app.connection_for_write() as connection:
                channel: Any = connection.channel()
                channel.client.ping()
                # An access list may forbid INFO.
                with suppress(ResponseError):
                    return dict(channel.client.info())
                return {}
        except Exception as error:
            raise ConnectionError(str(error)) from error

    def __enter__(self) -> "Broker":
        self._refuse_cluster()
        return self

    def __exit__(self, *exception: object) -> None:
        self._sender.shutdown()
        self.app.close()
