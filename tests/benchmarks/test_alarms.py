import numpy as np
import pytest

from benchmarks.alarms.measures import measure
from benchmarks.alarms.report import by_source
from benchmarks.choosing.cases import Case


def marked(*rows):
    return np.isin(np.arange(1000), rows)


def test_a_span_far_from_every_label_is_one_false_alarm_and_a_near_one_finds_its_event():
    truth, flags = marked(100, 101, 800), marked(131, 400, 404, 409, 769)
    found = measure(truth, flags.astype(float), flags)
    assert (found["false_alarms"], found["found"], found["events"]) == (30, 1, 2)
    assert found["normal_flagged"] == pytest.approx(5 / 997)


def test_sources_count_the_same_and_a_series_with_no_anomaly_only_for_false_alarms():
    def result(precision, alarms, events):
        figures = {"precision": precision, "false_alarms": alarms, "normal_flagged": 0}
        return figures | {"events": events, "found": events}

    results = {
        Case("a", "series", "wsd", False, None): result(0.2, 1, 1),
        Case("b", "series", "wsd", False, None): result(None, 3, 0),
        Case("c", "series", "ucr", False, None): result(0.8, 10, 2),
    }
    assert by_source(results).loc["All"].tolist() == [0.5, 6, 0, 100]
