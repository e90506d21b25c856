import json

import pytest

from uoms.storage.database import Transaction
from uoms.storage.tables import SelectionRow
from uoms.storage.values import new_id
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.tables import DeliveryRow, WebhookRow
from uoms.workers import lifecycle
from uoms.workers.webhooks.posting import Answer
from uoms.workers.webhooks.sender import record_answer


@pytest.fixture
def transaction(store):
    with store.database.exclusive() as transaction:
        for owner in ("ann", "bob"):
            hook = WebhookRow(id=owner, owner=owner, url="", secret="", events=["selection.failed"])
            transaction.session.add(hook)
        yield transaction


def end(transaction, status):
    row = SelectionRow(id=new_id(), owner="ann", options={}, total=1, request_sha256="")
    transaction.session.add(row)
    for _ in range(2):
        lifecycle.end(transaction, row.id, status, error="why")
    return row.id


def test_an_ending_is_announced_once_to_the_owners_webhooks_that_want_it(transaction):
    end(transaction, "cancelled")
    identifier = end(transaction, "failed")
    (row,) = transaction.session.query(DeliveryRow)
    data = json.loads(row.body)["data"]
    assert (row.webhook_id, data["id"], data["error"]) == ("ann", identifier, "why")


def test_attempts_grow_apart_and_end_after_three_days(transaction):
    end(transaction, "failed")
    started, row = transaction.now, outbox.first_due(transaction, [])
    assert outbox.first_due(transaction, ["ann"]) is None
    while row.due_at is not None:
        transaction = Transaction(transaction.session, row.due_at)
        record_answer(
            transaction,
            outbox.begin(transaction, outbox.first_due(transaction, []), 30),
            Answer(500),
        )
        assert outbox.first_due(transaction, []) is None
    assert (row.status, row.attempts, row.outcome) == ("failed", 11, "HTTP 500")
    assert 2.8 < (transaction.now - started).total_seconds() / 86_400 < 3.5


def test_an_attempt_whose_process_died_is_made_again(transaction):
    end(transaction, "failed")
    lost = outbox.begin(transaction, outbox.first_due(transaction, []), 30)
    assert outbox.first_due(Transaction(transaction.session, transaction.after(29)), []) is None
    row = outbox.first_due(later := Transaction(transaction.session, transaction.after(31)), [])
    record_answer(later, outbox.begin(later, row, 30), Answer(204))
    record_answer(later, lost, Answer("The connection failed."))
    assert (row.status, row.due_at) == ("delivered", None)


@pytest.mark.parametrize(("asked", "waited"), [(1, 5), (600, 600), (float("inf"), 86_400)])
def test_a_receiver_that_asks_for_a_pause_gets_it_for_all_its_messages(transaction, asked, waited):
    end(transaction, "failed")
    end(transaction, "failed")
    outbox.enqueue(
        transaction, outbox.active(transaction.session, "bob"), "selection.failed", {}, ""
    )
    row = outbox.first_due(transaction, ["bob"])
    record_answer(transaction, outbox.begin(transaction, row, 30), Answer(429, asked))
    assert (row.due_at - transaction.now).total_seconds() == pytest.approx(waited, abs=0.5)
    assert outbox.first_due(transaction, ["bob"]) is None
    assert outbox.first_due(transaction, []).webhook_id == "bob"


def test_410_ends_the_webhook(transaction):
    end(transaction, "failed")
    end(transaction, "failed")
    record_answer(
        transaction, outbox.begin(transaction, outbox.first_due(transaction, []), 30), Answer(410)
    )
    end(transaction, "failed")
    assert [row.status for row in transaction.session.query(DeliveryRow)] == ["failed"] * 2


def test_one_owners_receivers_that_hang_take_only_some_of_the_senders(transaction):
    hooks = [f"ann-{number}" for number in range(20)]
    fields = {"url": "", "secret": "", "events": ["selection.failed"]}
    transaction.session.add_all(WebhookRow(id=each, owner="ann", **fields) for each in hooks)
    end(transaction, "failed")
    outbox.enqueue(
        transaction, outbox.active(transaction.session, "bob"), "selection.failed", {}, ""
    )
    busy = []
    while row := outbox.first_due(transaction, busy):
        busy.append(row.webhook_id)
    assert [each[:3] for each in busy] == ["ann"] * 4 + ["bob"]
