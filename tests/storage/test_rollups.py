from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import func, insert, select

from tests.support.rows import add_deployment
from uoms.storage.database import Database
from uoms.storage.deployments import rollups, served
from uoms.storage.deployments.tables import RollupRow, ServedRow
from uoms.storage.schema import migrate

END = datetime(2026, 3, 1, 7, 31, 12, 999_900, UTC)


def requests(count):
    """The ages run from a tenth of a second to 100 days, and many share a second."""
    rng = np.random.default_rng(count)
    for age in [0, *10 ** rng.uniform(-1, 7, count)]:
        lines = [(score, score > 1, None) for score in rng.normal(size=rng.integers(1, 4)).tolist()]
        yield lines, {"version": int(rng.integers(1, 3)), "served_at": END - timedelta(seconds=age)}


def keep(database, deployment_id, count):
    with database.engine.begin() as connection:
        for lines, same in requests(count):
            served.add(connection, lines, deployment_id=deployment_id, **same)


def assert_totals_match_the_scores(database, deployment_id):
    with database.sessions() as session:
        query = select(ServedRow).where(ServedRow.deployment_id == deployment_id)
        kept = pd.DataFrame(map(vars, session.scalars(query)))
        kept["moment"] = [each.timestamp() for each in kept["served_at"]]
        for age, seconds in (50, 1), (900, 10), (5e4, 600), (2e6, 21_600), (1e8, 35 * 86_400):
            since = END - timedelta(seconds=age)
            own = kept[kept["moment"] >= np.ceil(since.timestamp())].sort_values("moment")
            groups = own.groupby([own["moment"] // seconds * seconds, "version"], sort=False)
            expected = groups.agg(
                scored=("score", "size"),
                flagged=("is_anomaly", "sum"),
                mean=("score", "mean"),
                highest=("score", "max"),
            )
            first = served.first_second(session, deployment_id, since)
            found = np.delete(rollups.periods(session, deployment_id, first, seconds), 2, axis=1)
            np.testing.assert_allclose(found, expected.reset_index(), rtol=0, atol=1e-12)


def test_totals_are_those_of_the_scores_whether_pending_rolled_up_or_cut_by_retention(store):
    database = store.database
    own, other = (add_deployment(database, name) for name in "ab")
    keep(database, other, 150)
    for count in 300, 20, 200:
        keep(database, own, count)
        assert_totals_match_the_scores(database, own)
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(rollups.roll_up, [database] * 2))
        assert_totals_match_the_scores(database, own)
    for age in 1e6, 4000.5:
        served.expire(database, END - timedelta(seconds=age))
        assert_totals_match_the_scores(database, own)
    served.delete_scores(database, own)
    with database.sessions() as session:
        assert set(session.scalars(select(RollupRow.deployment_id))) == {other}
        assert session.scalar(select(func.min(RollupRow.start))) > END.timestamp() - 4002


def test_the_mean_of_very_high_scores_does_not_overflow(store):
    own = add_deployment(store.database, "a")
    for _ in range(rollups.MOST_PENDING):
        served.keep(store.database, own, 1, [(1e308, True, None)] * 2)
    rollups.roll_up(store.database)
    with store.database.sessions() as session:
        assert rollups.periods(session, own, 0, 86_400)[0].mean_score == pytest.approx(1e308)


def test_an_upgrade_totals_the_scores_that_were_kept_before(settings):
    settings.root.mkdir()
    migrate(database := Database(settings.database), "0009")
    own = add_deployment(database, "a")
    rows = [
        same | {"deployment_id": own, "score": score, "is_anomaly": flag}
        for lines, same in requests(300)
        for score, flag, _ in lines
    ]
    with database.engine.begin() as connection:
        connection.execute(insert(ServedRow), rows)
    migrate(database)
    assert_totals_match_the_scores(database, own)
    database.engine.dispose()
