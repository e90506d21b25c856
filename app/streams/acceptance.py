"""Starts a refit on a stream's kept rows, whose model is to be that stream's own."""

import hashlib

from uoms.app.context.caller import Caller
from uoms.app.requests.parsing import DataRequest
from uoms.app.requests.uploads import Upload
from uoms.app.selections.submission import Refit, submit
from uoms.app.streams.choosing import model_of
from uoms.serving.streams import calls
from uoms.serving.streams.state import StreamState
from uoms.storage.database import Transaction
from uoms.storage.streams import incidents, streams
from uoms.storage.streams.history import History
from uoms.storage.tables import UNFINISHED, ModelRow, SelectionRow


def start_acceptance(caller: Caller, name: str, stream: str, since: object) -> SelectionRow:
    """A request that is repeated while its refit runs gets that one."""
    with caller.deployment(name) as (session, deployment):
        row = streams.find(session, deployment.id, stream)
        running = session.get(SelectionRow, row.refit_id) if row.refit_id else None
        if running and running.status in UNFINISHED and since is None:
            return running
        model, _ = model_of(session, deployment, row)
        found = incidents.of_stream(session, row.id)
    state = StreamState.model_validate_json(row.state)
    judged = [(incidents.episode_of(each), each.is_anomaly) for each in found]
    given = state, History(caller.database, row.id, state.rows).packed(), judged, since
    training = caller.call_on_file(ModelRow, model.id, calls.training_of, *given)

    def link(transaction: Transaction, selection_id: str) -> None:
        current = streams.find(transaction.session, deployment.id, stream, lock=True)
        current.refit_id, current.refit_since = selection_id, training.since

    with caller.service.store.scratch.folder() as folder:
        (path := folder / "upload").write_bytes(content := training.parquet)
        sha256 = hashlib.sha256(content).hexdigest()
        upload = Upload(path, f"{name}-{stream}.parquet", sha256, len(content), "", {})
        refit = Refit(model.id, training.verdicts, row.id, link)
        return submit(DataRequest(caller, {}, upload), None, refit)
