"""A page costs the database no more work with ten times the rows."""

from datetime import timedelta
from itertools import count

from sqlalchemy import func, select, text

from benchmarks.growth import rows
from tests.support.rows import add_deployment, dataset_row
from uoms.storage import queries
from uoms.storage.deployments import rollups, served
from uoms.storage.deployments.tables import ServedRow
from uoms.storage.streams import incidents, streams
from uoms.storage.streams.tables import StreamRow
from uoms.storage.tables import DatasetRow
from uoms.storage.values import new_id, now
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.tables import WebhookRow

PAGE = 21
ROWS_READ = text(
    "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class "
    "WHERE relnamespace = 'public'::regnamespace"
)


def work_of(database, read):
    """Counts the rows that PostgreSQL reads, or the steps that SQLite takes."""
    with database.sessions() as session:
        if not database.is_sqlite:
            before = session.scalar(ROWS_READ)
            read(session)
            return int(session.scalar(ROWS_READ) - before)
        steps, raw = count(), session.connection().connection.driver_connection
        raw.set_progress_handler(lambda: next(steps) < 0, 1)
        read(session)
        raw.set_progress_handler(None, 1)
        return next(steps)


def stock(database, owner, size):
    own = add_deployment(database, owner)
    same = {"owner": owner, "deployment_id": own, "state": "{}", "status": "normal"}
    quiet, busy = (StreamRow(id=new_id(), name=name, **same) for name in ("quiet", "busy"))
    webhook = WebhookRow(id=new_id(), owner=owner, url="", events=[], secret="")
    with database.sessions.begin() as session:
        session.add_all([quiet, busy, webhook, dataset := dataset_row(owner)])
    deep = rows.copy(database, DatasetRow, dataset.id, size)[size // 10]
    rows.copy(database, StreamRow, busy.id, size, "name")
    old_incident = rows.add_incidents(database, own, quiet.id, busy.id, size)[size // 2]
    rows.add_deliveries(database, webhook.id, size)
    rows.add_scores(database, own, size, size // 2)
    rollups.roll_up(database)
    with database.sessions() as session:
        old_score = session.scalar(select(func.max(ServedRow.id))) - size + 50
    since = int((now() - timedelta(30)).timestamp()) // 86_400 * 86_400

    def list_incidents(before=None, **having):
        return lambda s: incidents.newest(s, own, before, PAGE, **having)

    return {
        "datasets": lambda s: queries.newest(s, owner, DatasetRow, None, PAGE),
        "old datasets": lambda s: queries.newest(s, owner, DatasetRow, deep, PAGE),
        "streams": lambda s: streams.newest(s, own, None, None, PAGE),
        "alarms": lambda s: streams.newest(s, own, "alarm", None, PAGE),
        "incidents": list_incidents(),
        "old incidents": list_incidents(old_incident),
        "open": list_incidents(status="open"),
        "stuck": list_incidents(kind="stuck"),
        "busy and open": list_incidents(stream_id=busy.id, status="open"),
        "deliveries": lambda s: outbox.newest(s, webhook.id, None, PAGE),
        "scores": lambda s: served.newest(s, own, None, PAGE),
        "old scores": lambda s: served.newest(s, own, old_score, PAGE),
        "flags of a new version": lambda s: served.latest_flags(s, own, 2, PAGE),
        "periods": lambda s: rollups.periods(s, own, since, 86_400),
    }


def test_a_page_takes_no_more_work_with_ten_times_the_rows(store):
    database, found = store.database, []
    for owner, size in ("ann", 600), ("bob", 6000):
        reads = stock(database, owner, size)
        rows.vacuum(database)
        found.append({name: work_of(database, read) for name, read in reads.items()})
    small, large = found
    assert small["datasets"] >= PAGE
    assert {name: work for name, work in large.items() if work > 1.5 * small[name] + 20} == {}
