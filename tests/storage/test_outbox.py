import json

import pytest

from uoms.storage.database import Transaction
from uoms.storage.jobs import course
from uoms.storage.tables import SelectionRow
from uoms.storage.values import new_id
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.tables import DeliveryRow, WebhookRow


@pytest.fixture
def turn(store):
    with store.database.exclusive() as turn:
        for owner in ("ann", "bob"):
            hook = WebhookRow(id=owner, owner=owner, url="", secret="", events=["selection.failed"])
            turn.session.add(hook)
        yield turn


def end(turn, status):
    row = SelectionRow(id=new_id(), owner="ann", options={}, total=1, request_sha256="")
    turn.session.add(row)
    for _ in range(2):
        course.end(turn, row.id, status, error="why")
    return row.id


def test_an_ending_is_announced_once_to_the_owners_webhooks_that_want_it(turn):
    end(turn, "cancelled")
    identifier = end(turn, "failed")
    (row,) = turn.session.query(DeliveryRow)
    data = json.loads(row.body)["data"]
    assert (row.webhook_id, data["id"], data["error"]) == ("ann", identifier, "why")


def test_attempts_grow_apart_and_end_after_three_days(turn):
    end(turn, "failed")
    started, row = turn.now, outbox.first_due(turn, [])
    assert outbox.first_due(turn, ["ann"]) is None
    while row.due_at is not None:
        turn = Transaction(turn.session, row.due_at)
        outbox.settle(turn, outbox.begin(turn, outbox.first_due(turn, []), 30), 500)
        assert outbox.first_due(turn, []) is None
    assert (row.status, row.attempts, row.outcome) == ("failed", 11, "HTTP 500")
    assert 2.8 < (turn.now - started).total_seconds() / 86_400 < 3.5


def test_an_attempt_whose_process_died_is_made_again(turn):
    end(turn, "failed")
    lost = outbox.begin(turn, outbox.first_due(turn, []), 30)
    assert outbox.first_due(Transaction(turn.session, turn.after(29)), []) is None
    row = outbox.first_due(later := Transaction(turn.session, turn.after(31)), [])
    outbox.settle(later, outbox.begin(later, row, 30), 204)
    outbox.settle(later, lost, "The connection failed.")
    assert (row.status, row.due_at) == ("delivered", None)


def test_410_ends_the_webhook(turn):
    end(turn, "failed")
    end(turn, "failed")
    outbox.settle(turn, outbox.begin(turn, outbox.first_due(turn, []), 30), 410)
    end(turn, "failed")
    assert [row.status for row in turn.session.query(DeliveryRow)] == ["failed"] * 2
