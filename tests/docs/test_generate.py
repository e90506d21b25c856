from typing import Literal

import pytest
import typer
from typer.testing import CliRunner

import uoms
from docs import generate
from uoms._cli.commands.flags import with_option_flags
from uoms.core.option_fields import option
from uoms.selection.options.schema import Options, parse_options


def test_no_generated_file_is_stale():
    texts = generate.generated()
    stale = [path.name for path, text in texts.items() if path.read_text("utf-8") != text]
    assert stale == [], "Run `make docs`."


def test_one_field_gives_a_flag_a_keyword_and_a_row_of_the_docs(monkeypatch):
    class Extended(Options):
        effort: Literal["low", "high"] = option("How hard to try.", "low", panel="Trials")

    monkeypatch.setitem(generate._COMMANDS, "select", (Extended,))
    texts = {path.name: text for path, text in generate.generated().items()}
    flag = '["effort", "str", "Trials", "How hard to try. Choices: low (default) | high"]'
    assert flag in texts["option_flags.json"]
    assert 'effort: Literal["low", "high"] = "low",' in texts["runner.py"]
    assert "| `effort` | **`low`**, `high` | How hard to try |" in texts["options.md"]


def test_a_command_with_no_flags_gives_the_default_options():
    @with_option_flags
    def select(options):
        found.append(parse_options(options))

    found, app = [], typer.Typer()
    app.command()(select)
    CliRunner().invoke(app, [])
    assert found == [Options()]


def test_a_public_method_needs_a_docstring(monkeypatch):
    monkeypatch.setattr(uoms.Model.predict, "__doc__", None)
    with pytest.raises(ValueError, match=r"Model\.predict is public"):
        generate.generated()
