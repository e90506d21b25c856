import asyncio

from uoms.storage import keys
from uoms.storage.lookups import Lookups


def test_its_own_connection_sees_each_commit_at_once(store, monkeypatch):
    monkeypatch.delattr(Lookups, "_on_pool")
    lookups = Lookups(store.database)

    async def look_up_around_changes():
        assert await lookups.first(keys.ANY_EVER) is None
        with store.database.sessions.begin() as session:
            key, secret = keys.create(session, None)
            keys.create(session, None)
        assert await lookups.first(keys.IN_USE, sha256=keys.digest(secret)) == (
            key.id,
            key.owner,
            "write",
        )
        with store.database.sessions.begin() as session:
            keys.revoke(session, secret)
        assert await lookups.first(keys.IN_USE, sha256=keys.digest(secret)) is None
        await lookups.close()

    asyncio.run(look_up_around_changes())


def test_the_pool_answers_when_its_own_connection_is_broken(store):
    lookups = Lookups(store.database)
    with store.database.sessions.begin() as session:
        key, _ = keys.create(session, None)

    async def look_up_after_a_break():
        await lookups.first(keys.ANY_EVER)
        connection = lookups._connection
        await lookups.close()
        lookups._connection = connection
        return await lookups.first(keys.ANY_EVER)

    assert asyncio.run(look_up_after_a_break()) == (key.id,)
