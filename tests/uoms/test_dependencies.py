"""What comes only through another package has no bound of ours, and may stop coming."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
REQUIRED = [Requirement(each) for each in SETTINGS["project"]["dependencies"]]
EXTRAS = [
    Requirement(each)
    for name, extra in SETTINGS["project"]["optional-dependencies"].items()
    for each in extra
    if name != "dev"
]
IN_NO_IMPORT = {"fastapi-offline", "plotly", "pyod", "tzdata"}
"""These are wanted for their files, or loaded by a name that the user gives."""
OWN = {"uoms", "pydantic_core", *sys.stdlib_module_names}
"""pydantic fixes the version of its core."""


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


@pytest.fixture(scope="module")
def imported():
    """The distributions that offer each module that the package imports."""
    folders = SETTINGS["tool"]["hatch"]["build"]["only-include"]
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    modules = {name.partition(".")[0] for path in paths for name in imports_of(path)} - OWN
    offering = packages_distributions()
    return {name: set(map(canonicalize_name, offering.get(name, [name]))) for name in modules}


def test_all_that_is_imported_is_declared(imported):
    declared = {each.name for each in REQUIRED + EXTRAS}
    assert [name for name, offering in imported.items() if not offering & declared] == []


def test_all_that_is_required_is_used(imported):
    assert {each.name for each in REQUIRED}.difference(*imported.values()) <= IN_NO_IMPORT


def test_each_has_a_lower_bound_to_test_and_no_pin():
    for each in REQUIRED + EXTRAS:
        assert {part.operator for part in each.specifier} - {"<"} == {">="}, each
