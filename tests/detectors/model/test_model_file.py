import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.tables import plant_table
from uoms.core.errors import InputError
from uoms.detectors.model.drivers import find_drivers
from uoms.detectors.model.model_file import pack, unpack
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.read import read_table


@pytest.fixture(scope="module")
def content(select):
    return select(plant_table(), candidates=["knn-k10"], contamination=0.02).model.read_bytes()


def files_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def edited(content, **fields):
    files = files_of(content)
    manifest = json.loads(files["manifest.json"]) | fields
    return zipped(files | {"manifest.json": json.dumps(manifest)})


def test_the_file_is_a_json_manifest_and_safetensors(content):
    files = files_of(content)
    manifest = json.loads(files.pop("manifest.json"))
    assert list(files) == list(manifest["checksums"]) == ["members/0.safetensors"]
    assert manifest["members"][0]["family"] == "KNN"
    assert manifest["holds_training_rows"] is True
    assert manifest["options"]["contamination"] == 0.02
    assert manifest["libraries"]["numpy"] == np.__version__
    assert "detectors." not in json.dumps(manifest)


def test_saving_a_loaded_model_gives_the_same_bytes(content):
    assert pack(unpack(content)) == content


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: b"flow,heat\n1,2\n", "not a uoms model file"),
        (lambda c: c[: len(c) // 2], "cut off"),
        (lambda c: zipped({"data.csv": "a,b"}), "has no manifest.json"),
        (lambda c: edited(c, format_version=99), "format 99.*Upgrade uoms"),
        (lambda c: edited(c, threshold="high"), "manifest is wrong: threshold"),
        (lambda c: edited(c, columns={"flow": "numeric"}), 'no type for column "heat"'),
        (lambda c: zipped(files_of(c) | {"members/0.safetensors": b"x"}), "checksum"),
        (lambda c: edited(c, members=[{"name": "x", "family": "os", "params": {}}]), "no family"),
        (lambda c: edited(c, members=[{"name": "x", "family": "PCA", "params": {}}]), "damaged"),
    ],
)
def test_an_unusable_file_is_refused_with_the_cause(content, spoil, message):
    with pytest.raises(InputError, match=message):
        unpack(spoil(content))


def test_a_file_that_unpacks_to_too_much_is_refused(content):
    with pytest.raises(InputError, match="unpacks to more than 1000 bytes"):
        unpack(content, SizeLimits(unpacked_bytes=1000))


@given(st.data())
def test_a_flipped_bit_is_refused_or_harmless(content, data):
    damaged = bytearray(content)
    damaged[data.draw(st.integers(-300, 1500))] ^= 1 << data.draw(st.integers(0, 7))
    try:
        model = unpack(bytes(damaged))
    except InputError:
        return
    assert pack(model) == content


def test_drivers_name_the_columns_that_were_changed(content):
    model = unpack(content)
    row = {"flow": 50, "pressure": 100, "heat": 20, "site": "north", "running": True}
    rows = [row | {"heat": 90}, row | {"site": "moon"}, row | {"heat": 90, "pressure": 700}]
    prepared = model.prepare(read_table(rows, expected=model.expected).frame)
    found = find_drivers(model, prepared.series, prepared.lines)
    assert [drivers[0].column for drivers in found[:2]] == ["heat", "site"]
    assert {driver.column for driver in found[2][:2]} == {"heat", "pressure"}
    assert found[0][0].share > 0.9
