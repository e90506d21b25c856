import subprocess
import sys

import pytest
from pydantic import ValidationError

from uoms.table_io.base.options import ReadOptions, RoleOptions


def test_form_fields_are_understood():
    options = ReadOptions(separator="tab", header_line="3", decimal="", sheet=2)
    assert options == ReadOptions(separator="\t", header_line=3, sheet="2")
    assert RoleOptions(ignore="id", time_column="") == RoleOptions(ignore=("id",))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("separator", "::"),
        ("decimal", ";"),
        ("header_line", -1),
        ("date_format", "dd/mm/yyyy"),
        ("delimiter", ","),
    ],
)
def test_an_unusable_option_is_refused(name, value):
    with pytest.raises(ValidationError, match=name):
        ReadOptions(**{name: value})


def test_options_and_schemas_load_without_pandas():
    modules = "uoms.table_io.base.options, uoms.table_io.base.schemas"
    code = f"import sys, {modules}; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
