import numpy as np
import pytest

from tests.support.metrics import FEW, machine
from tests.support.tables import as_csv
from uoms.detectors.model.model_file import unpack
from uoms.selection.results.anomalies import list_anomalies
from uoms.table_io.read import read_table

HEALTHY, BROKEN = machine(4000), slice(3300, 3400)
READINGS = {"stuck": 3.0, "pinned": 10.0, "missing": np.nan}


def broken(kind):
    frame = HEALTHY.copy()
    frame.iloc[BROKEN, frame.columns.get_loc("pressure")] = READINGS[kind]
    return frame


@pytest.fixture(scope="module")
def model(select):
    return unpack(select(HEALTHY[:3000], candidates=FEW).model)


def scored(model, frame):
    return model.score(read_table(frame, expected=model.expected))


@pytest.mark.parametrize("kind", READINGS)
def test_it_is_a_finding_that_names_the_sensor(select, kind):
    done = select(broken(kind), candidates=FEW)
    (fault,), (span,) = done.ranking.read().sensor_faults, list_anomalies(done, done, 0, None)[0]
    for found in (fault, span):
        assert (found.kind, found.sensor, found.start) == (kind, "pressure", BROKEN.start)
        assert found.end == BROKEN.stop - 1
    assert fault.start_time == HEALTHY["time"][BROKEN.start]


@pytest.mark.parametrize("kind", READINGS)
def test_new_rows_with_it_are_flagged_and_never_score_lower(model, kind):
    working, found = scored(model, HEALTHY), scored(model, broken(kind))
    assert not working.frame["is_anomaly"].any()
    assert found.frame["is_anomaly"][BROKEN].all()
    assert (found.frame["score"][BROKEN] > working.frame["score"][BROKEN]).all()
    assert any('"pressure"' in each and kind in each for each in found.warnings)


def test_the_warning_gives_the_lines_of_a_file(model):
    content = b"Exported from the historian\n\n" + as_csv(broken("stuck"))
    place = "from row 3300 on line 3304 to row 3399 on line 3403."
    assert any(each.endswith(place) for each in scored(model, content).warnings)


def test_sensors_that_are_normally_still_raise_none(select):
    rng, frame = np.random.default_rng(0), HEALTHY.copy()
    frame["setpoint"] = rng.choice([40.0, 45.0, 50.0], 20).repeat(200)
    frame["errors"] = rng.poisson(0.02, len(frame)) * (frame.index < 2500)
    frame["solar"] = np.maximum(0, np.sin(frame.index / 229.2)) * rng.uniform(1, 2, len(frame))
    assert select(frame, candidates=FEW).ranking.read().sensor_faults == []


def test_a_causal_model_flags_a_stuck_sensor_only_once_that_is_plain(select):
    done = select(broken("stuck"), candidates=["pca-all"], causal=True)
    (fault,) = done.ranking.read().sensor_faults
    assert (fault.start, fault.end) == (BROKEN.start + 11, BROKEN.stop - 1)


def test_the_checks_can_be_turned_off(select):
    done = select(broken("stuck"), candidates=["pca-all"], sensor_checks=False)
    assert done.ranking.read().sensor_faults == []
    assert not done.scores.read()["is_anomaly"][BROKEN].any()
