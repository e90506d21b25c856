import json
from unittest.mock import Mock

import pytest

from uoms.app.deployments.schemas import RefitOptions
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.uploads import Upload
from uoms.core.errors import InputError
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS

NESTED = "candidates weights combine column_types ignore keep pipeline grid closed exclude model"


@pytest.fixture
def parse(tmp_path):
    caller = Mock(role="write")
    caller.service.limits = LOCAL_LIMITS
    caller.find.return_value.options = {"separator": ";", "sheet": "a", "time_column": "at"}

    def parse(body, *args, **query):
        size = (path := tmp_path / "upload").write_text(json.dumps(body))
        return parse_request(caller, Upload(path, None, "", size, "", query), *args)

    return parse


@pytest.mark.parametrize("name", NESTED.split())
def test_a_list_under_an_options_name_is_no_table(parse, name):
    with pytest.raises(InputError, match='Give "dataset_id", or "source" and "path"'):
        parse({name: [1, 2]})


@pytest.mark.parametrize("name", ["flow", "seed"])
def test_a_list_under_another_name_is_a_table_unless_the_route_takes_inline_data(parse, name):
    table, inline = parse({name: [1, 2]}), parse({name: [1, 2]}, "inline data")
    assert (table.body, table.fields) == ("file", {})
    assert (inline.body, inline.fields) == ("fields", {name: [1, 2]})


def test_json_of_more_than_a_mebibyte_is_left_for_a_child_process(parse):
    request = parse({"scores": [0] * 400_000}, "inline data", window="6h")
    assert (request.body, request.fields) == ("large JSON", {"window": "6h"})


def test_a_routes_own_fields_are_taken_out_and_the_rest_override_the_datasets(parse):
    request = parse({"dataset_id": "d", "options": {"sheet": "b"}}, promote="true")
    assert request.take(RefitOptions).promote is True
    assert request.with_defaults(ReadOptions) == {"separator": ";", "sheet": "b"}
    assert request.with_defaults() == {"separator": ";", "sheet": "b", "time_column": "at"}
