"""What `help()` shows of the options of `uoms.select`."""

import inspect
import pydoc

import pytest

import uoms
from uoms.selection.options.schema import Options


@pytest.mark.parametrize("function", [uoms.select, uoms.Client.select])
def test_help_shows_every_option_with_its_type_and_description(function):
    shown, parameters = pydoc.render_doc(function), inspect.signature(function).parameters
    for name, field in Options.model_fields.items():
        assert parameters[name].annotation is not inspect.Parameter.empty
        assert field.description in shown
    assert "train_rows: int | None = None" in shown
    assert parameters["options"].kind is inspect.Parameter.VAR_KEYWORD
