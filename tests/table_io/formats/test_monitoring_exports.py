"""What dashboards and time series databases export is pivoted to one column a sensor."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tables import as_csv
from uoms.core.errors import InputError
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table
from uoms.table_io.survey import survey
from uoms.table_io.timeline.options import LayoutOptions

TIMES = pd.date_range("2024-03-04", periods=40, freq="10min")
SECONDS, STAMPS = TIMES.as_unit("s").astype("int64").tolist(), TIMES.strftime("%FT%TZ").tolist()
SENSORS = {"co2": (900 + np.arange(40) ** 2 / 4).tolist(), "temp": np.cos(range(40)).tolist()}
LONG = pd.DataFrame({"time": STAMPS, **SENSORS}).melt("time")


def flux_table(number, field, tags, annotated=True):
    names = ["_start", "_time", "_value", "_field", "_measurement", *tags]
    notes = [f"#{word}" + ",x" * (len(names) + 2) for word in ("group", "datatype", "default")]
    records = [
        ",".join(map(str, ["", "", number, STAMPS[0], time, value, field, "air", *tags.values()]))
        for time, value in zip(STAMPS, SENSORS[field], strict=True)
    ]
    return "\r\n".join(
        [*notes * annotated, ",".join(["", "result", "table", *names]), *records, ""]
    )


def flux(*tags, annotated=True):
    tables = zip(SENSORS, tags, strict=True)
    return "\r\n".join(flux_table(n, *each, annotated) for n, each in enumerate(tables)).encode()


def prometheus(key, points):
    result = [{"metric": {"__name__": name}, key: points(name)} for name in SENSORS]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


def pairs(name):
    return [[time, str(value)] for time, value in zip(SECONDS, SENSORS[name], strict=True)]


def states(name):
    readings = zip(STAMPS, SENSORS[name], strict=True)
    return [{"entity_id": name, "state": str(v), "last_changed": time} for time, v in readings]


EXPORTS = {
    "Grafana": as_csv(LONG.set_axis(["Time", "Series", "Value"], axis=1)),
    "Home Assistant": as_csv(LONG.set_axis(["Changed", "Entity ID", "State"], axis=1)),
    "Home Assistant's API": [states(name) for name in SENSORS],
    "InfluxDB": flux({"room": "lab"}, {"room": "lab"}),
    "InfluxDB with other tags": flux({"room": "lab"}, {"floor": "1", "room": "lab"}),
    "InfluxDB without annotations": flux({}, {"room": "lab"}, annotated=False),
    "InfluxDB 1": {"results": [{"series": [{"name": n, "values": pairs(n)} for n in SENSORS]}]},
    "CloudWatch": {
        "MetricDataResults": [
            {"Label": n, "Timestamps": STAMPS, "Values": SENSORS[n]} for n in SENSORS
        ]
    },
    "VictoriaMetrics": "\n".join(
        json.dumps({"metric": {"__name__": n}, "values": SENSORS[n], "timestamps": SECONDS})
        for n in SENSORS
    ).encode(),
    "Prometheus": prometheus("values", pairs),
    "Graphite": [{"target": n, "datapoints": [p[::-1] for p in pairs(n)]} for n in SENSORS],
}


def read(export, expected=None):
    content = export if isinstance(export, bytes) else json.dumps(export).encode()
    return read_table(content, None, expected)


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_pivoted_to_its_sensors(export):
    table = read(EXPORTS[export])
    (part,) = survey(table, LayoutOptions()).parts
    assert part.lines.iloc[:, 0].tolist() == TIMES.tolist()
    assert part.lines.iloc[:, 1:].to_dict("list") == SENSORS
    assert not any("cannot be read" in each for each in table.warnings)


def test_an_instant_query_gives_a_model_of_a_range_its_rows():
    table = read(EXPORTS["Prometheus"])
    expected = Expected(table.types, tuple(table.types), table.reading)
    found = read(prometheus("value", lambda name: pairs(name)[0]), expected).frame
    pd.testing.assert_frame_equal(found, table.frame.iloc[[0, 40]].reset_index(drop=True))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.dictionaries(st.text("ab", min_size=1), st.text('x",=')), min_size=1, max_size=4)
)
def test_series_have_one_name_only_if_they_have_the_same_labels(labels):
    result = [{"metric": each, "values": pairs("co2")[:2]} for each in labels]
    names = read({"data": {"result": result}}).frame["series"]
    assert names.nunique() == len({frozenset(each.items()) for each in labels})


def test_each_field_of_a_measurement_is_a_sensor():
    points = [*map(list, zip(STAMPS, *SENSORS.values(), strict=True))]
    series = {"name": "air", "columns": ["time", *SENSORS], "values": points}
    (part,) = survey(read({"results": [{"series": [series]}]}), LayoutOptions()).parts
    assert part.lines.iloc[:, 1:].to_dict("list") == {f"air {n}": SENSORS[n] for n in SENSORS}


def test_records_that_hold_other_pairs_stay_records():
    assert len(read([{"name": "a", "size": 2, "path": [[1, 2], [3, 4]]}] * 3).frame) == 3


def test_influxdbs_hosts_are_not_averaged():
    tables = [(field, {"host": host}) for host in "ab" for field in SENSORS]
    table = read("\n".join(flux_table(n, *each) for n, each in enumerate(tables)).encode())
    assert 'Set group_by to "host"' in survey(table, LayoutOptions()).parts[0].error
    assert not any(part.error for part in survey(table, LayoutOptions(group_by="host")).parts)


def test_a_cut_off_table_of_influxdb_is_refused_with_its_line():
    with pytest.raises(InputError, match="Line 89 has 7 cells"):
        read(EXPORTS["InfluxDB"][:-10])
