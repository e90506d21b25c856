"""Opens an incident for each stream that has fallen silent. Every API process watches."""

import time

from uoms.serving.streams.silence import open_silence
from uoms.storage.database import Database
from uoms.storage.streams import streams
from uoms.storage.streams.tables import StreamRow
from uoms.workers.periodic_task import PeriodicTask
from uoms.workers.streams.changes import changing

_AT_ONCE = 20
_GRACE_SECONDS = 120


class SilenceWatcher(PeriodicTask):
    """While the service or its database is away, no gateway can send.

    So after a start or an outage each stream gets its allowed silence again, up to two minutes.
    """

    def __init__(self, database: Database) -> None:
        super().__init__("watch for silent streams", self.check, 1)
        self._database = database
        self._reachable_since: float | None = None

    def check(self) -> None:
        since, self._reachable_since = self._reachable_since or time.monotonic(), None
        while overdue := self._overdue(time.monotonic() - since):
            with self._database.exclusive() as transaction:
                still = StreamRow.id.in_(overdue), StreamRow.silent_at <= transaction.now
                for row in streams.locked(transaction.session, *still):
                    with changing(transaction, row) as change:
                        change.incidents.append(open_silence(change.state))
        self._reachable_since = since

    def _overdue(self, reachable: float) -> list[str]:
        with self._database.read_transaction() as transaction:
            found = streams.overdue(transaction.session, transaction.now)
        return [
            identifier
            for identifier, allowed in found
            if reachable >= min(allowed.total_seconds(), _GRACE_SECONDS)
        ][:_AT_ONCE]
