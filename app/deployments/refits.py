"""Starts a refit: a selection that trains the live model's candidates on new data."""

from uoms.app.context import Caller
from uoms.app.deployments.schemas import RefitWishes
from uoms.app.selections.submission import Refit, submit
from uoms.app.uploads.receiving import Upload
from uoms.app.uploads.understanding import Asked, understand
from uoms.storage.deployments import versions
from uoms.storage.tables import SelectionRow


def start_refit(caller: Caller, name: str, upload: Upload, key: str | None) -> SelectionRow:
    with caller.deployment(name) as (_, row):
        planned = row.schedule and (row.schedule["source"], row.schedule["path"])
    asked = understand(caller.service, upload, may_name_dataset=True, otherwise=planned or None)
    wishes = {"promote": asked.fields.pop("promote")} if "promote" in asked.fields else {}
    return submit_refit(caller, name, upload, asked, RefitWishes.read(wishes).promote, key)


def submit_refit(
    caller: Caller, name: str, upload: Upload, asked: Asked, promote: bool, key: str | None
) -> SelectionRow:
    with caller.deployment(name) as (session, row):
        live = versions.live(session, row)
    refit = Refit(row.id, str(live.model_id), row.version if promote else None)
    return submit(caller, upload, asked, key, refit)
