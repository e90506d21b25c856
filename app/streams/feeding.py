"""Feeds a stream: reads its state, scores with no lock held, and stores all in one commit.

The commit holds only if the stream's revision is still the one that was read. Otherwise the
request starts again, so that any number of processes can feed one stream.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from fastapi import HTTPException
from sqlalchemy.exc import IntegrityError

from uoms.app.context.caller import Caller
from uoms.app.requests.problems import RETRY
from uoms.app.streams.choosing import ModelChoice, choose_model, require_name
from uoms.core.errors import InputError
from uoms.serving.streams.batches import Batch
from uoms.serving.streams.feeding import Fed, Feeder
from uoms.serving.streams.layout import BATCH_ONLY, Layout
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.reading import NewRows
from uoms.serving.streams.state import StreamState
from uoms.storage.database import Transaction
from uoms.storage.deployments import served, versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.queries import NotFoundError
from uoms.storage.streams import history, streams
from uoms.storage.streams.history import History
from uoms.storage.streams.incidents import StreamKey, as_date
from uoms.storage.streams.tables import StreamRow
from uoms.storage.tables import ModelRow
from uoms.storage.values import new_id, now
from uoms.workers.streams.changes import alarms_in_force, columns_of, record_incidents

_ATTEMPTS = 50
_DROP_EVERY_ROWS = 64

ReadRows = Callable[[str, Layout], NewRows]
"""Reads the request's rows for the model of this id."""


class Target(NamedTuple):
    """A row of the query `FEEDING`. The stream's fields are None if it does not exist yet."""

    now: datetime
    deployment_id: str
    keep_scores: bool
    deployment_alarms: dict[str, Any] | None
    version: int
    live_id: str
    stream_id: str | None
    revision: int
    state: str | None
    model_id: str | None
    derived_from: str | None
    alarms: dict[str, Any] | None
    muted_until: datetime | None


@dataclass(frozen=True)
class Feeding:
    caller: Caller
    deployment: str
    stream: str
    idempotency_key: str | None

    async def find(self) -> Target:
        caller = self.caller
        require_name(self.stream)
        first = partial(caller.service.lookups.first, streams.FEEDING, stream=self.stream)
        is_name = versions.is_name(self.deployment)
        if not (found := is_name and await first(owner=caller.owner, name=self.deployment)):
            raise NotFoundError(DeploymentRow, self.deployment)
        target = Target(*found)
        # SQLite's clock counts only whole seconds, and is this machine's anyway.
        return target._replace(now=now()) if caller.database.is_sqlite else target

    def refuse_early(self, target: Target) -> None:
        """Refuse a new stream that cannot be had, before its rows are read."""
        with self.caller.database.sessions() as session:
            streams.require_room(
                session, self.caller.owner, self.caller.service.settings.max_streams
            )
            if session.get_one(ModelRow, target.live_id).summary.get("batch_only"):
                raise InputError(BATCH_ONLY)

    async def run(self, read: ReadRows, in_a_thread: Callable[..., Awaitable[Any]]) -> Fed:
        key = self.caller.owner, self.deployment, self.stream
        # Only so that this process does not race itself.
        async with self.caller.service.stream_locks.setdefault(key, asyncio.Lock()):
            for _ in range(_ATTEMPTS):
                fed: Fed | None = await in_a_thread(self._attempt, await self.find(), read)
                if fed is not None:
                    return fed
        raise HTTPException(503, "Other requests keep changing the stream. Try again.", RETRY)

    def _attempt(self, target: Target, read: ReadRows) -> Fed | None:
        service, database = self.caller.service, self.caller.database
        if target.stream_id is None:
            self.refuse_early(target)
        choice, notes = ModelChoice(target.model_id, target.derived_from), tuple[str, ...]()
        if not choice.holds_for(target.live_id):
            with database.sessions() as session:
                choice, notes = choose_model(session, self.stream, choice, target.live_id)
        model_id = choice.model_id or target.live_id
        layout = Layout(self.caller.load_model(model_id).model)
        given = read(model_id, layout)
        state = StreamState.model_validate_json(target.state or "{}")
        kept = History(database, target.stream_id or new_id(), state.rows)
        feeder = Feeder(
            layout,
            alarms_in_force(target.deployment_alarms, target.alarms),
            state,
            service.tails.load(kept, model_id, layout, state),
            kept.between,
            target.now.timestamp(),
            muted=target.muted_until is not None and target.now < target.muted_until,
            source={"version": target.version, "model_id": model_id},
            limits=service.limits,
            most_steps=2 * service.settings.max_stream_request_rows,
            notes=notes,
        )
        key = self.idempotency_key if layout.axis == "rows" else None
        fed = feeder.feed(given, first_row=kept.first_row_under(key) if key else None)
        if fed.batch is None and target.stream_id is not None:
            return fed
        try:
            stored = self._store(
                target, kept.stream_id, choice, feeder.options, fed, state.incidents
            )
        except IntegrityError:
            return None  # The deployment, a model or a webhook was deleted meanwhile.
        if stored:
            service.tails.keep(kept.stream_id, model_id, fed.state, fed.tail)
        return fed if stored else None

    def _store(
        self,
        target: Target,
        stream_id: str,
        choice: ModelChoice,
        options: AlarmOptions,
        fed: Fed,
        known_incidents: int,
    ) -> bool:
        caller, database, is_new = self.caller, self.caller.database, target.stream_id is None
        columns = columns_of(fed.state, options, target.muted_until) | choice._asdict()
        key = StreamKey(caller.owner, target.deployment_id, self.deployment, stream_id, self.stream)
        with (
            database.exclusive()
            if is_new
            else database.write_transaction(target.now) as transaction
        ):
            session = transaction.session
            if is_new:
                if streams.exists(session, key.deployment_id, key.name):
                    return False
                streams.require_room(session, key.owner, caller.service.settings.max_streams)
                names = {"owner": key.owner, "deployment_id": key.deployment_id, "name": key.name}
                session.add(StreamRow(id=stream_id, **names, **columns))
            elif not streams.advance(transaction, stream_id, target.revision, **columns):
                return False
            if fed.batch is not None:
                self._add_batch(transaction, target, stream_id, fed, fed.batch)
            record_incidents(transaction, key, fed.state, fed.incidents, known_incidents)
        return True

    def _add_batch(
        self, transaction: Transaction, target: Target, stream_id: str, fed: Fed, batch: Batch
    ) -> None:
        state, lines = fed.state, batch.lines.take(~np.isnan(batch.lines.scores))
        key = self.idempotency_key if state.axis == "rows" else None
        history.add(transaction, stream_id, batch, state.newest, key)
        oldest = state.rows - max(self.caller.service.settings.stream_history_rows, len(fed.tail))
        if oldest > 0 and state.rows // _DROP_EVERY_ROWS > batch.first_row // _DROP_EVERY_ROWS:
            history.drop_before(transaction, stream_id, oldest)
        if target.keep_scores:
            dates = [as_date(tick, state.axis) for tick in lines.ticks.tolist()]
            served.add(
                transaction.session.connection(),
                list(zip(lines.scores.tolist(), lines.flags.tolist(), dates, strict=True)),
                deployment_id=target.deployment_id,
                version=target.version,
                served_at=transaction.now,
                stream=self.stream,
            )
