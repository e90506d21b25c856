from uoms.workers.broker import Broker


def test_messages_that_nobody_takes_do_not_pile_up(redis):
    redis.client().flushall()
    with Broker(redis.url) as broker:
        for _ in range(3):
            broker.send(["cpu", "gpu", "cpu"])
    assert [redis.client().llen(queue) for queue in ("cpu", "gpu")] == [2, 1]
    redis.client().flushall()
