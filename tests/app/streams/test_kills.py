from benchmarks.rig.receiver import receiving
from benchmarks.streams.kills import feed_through_kills
from tests.support.streams import LEARNED, pump, with_fault


def test_no_kill_loses_or_doubles_a_row_an_incident_or_an_alert(tmp_path, files, postgres):
    """The fixture only skips this without PostgreSQL: it starts and kills one of its own."""
    log = pump()[LEARNED:]
    log = with_fault(log, log.index % 100 > 95).assign(time=[t.isoformat() for t in log["time"]])
    with receiving(lambda request: (200, {}, b"")) as (hook, _):
        found = feed_through_kills(tmp_path, files("causal"), log, hook, streams=2, kills=3)
    assert found["kills"] == {"api": 2, "database": 1}
    assert found["retries"] > 0 < found["incidents"]
    assert not any(found["errors"].values()), found
