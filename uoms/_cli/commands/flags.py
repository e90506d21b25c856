"""The flags that several commands share, and those that stand for options.

`make docs` writes option_flags.json from the option models. They are not read here, since they
import pandas: --help would wait for it, and `uoms select` would start its children late.
"""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

Command = Callable[..., None]

_OPTION_FLAGS = json.loads(Path(__file__).with_name("option_flags.json").read_bytes())
_TYPES = {"str": str, "int": int, "float": float, "list": list[str]}
_SWITCHES = {"bool": False, "bool, on": True}


def flag(help_text: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(help=help_text, rich_help_panel=panel, **more)


def _parameter(name: str, kind: str, panel: str | None, help_text: str) -> inspect.Parameter:
    annotation, default = (
        (bool, _SWITCHES[kind]) if kind in _SWITCHES else (_TYPES[kind] | None, None)
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[annotation, flag(help_text, panel)],
    )


def with_option_flags(command: Command) -> Command:
    """Add the flags listed under the command's name. It gets those that are set as `options`."""
    added = [_parameter(*each) for each in _OPTION_FLAGS[command.__name__]]
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]

    @wraps(command)
    def run(**values: Any) -> None:
        given = {p.name: values.pop(p.name) for p in added}
        command(options={k: v for k, v in given.items() if v not in ([], None)}, **values)

    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return run


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
File = Annotated[Path, typer.Argument(help="CSV, Excel, Parquet, JSON or .npy.")]
Server = Annotated[str | None, flag("A service's URL, to use that. Its key goes in UOMS_API_KEY.")]
ModelFile = Annotated[Path, typer.Argument(help="A model file.")]
Top = Annotated[int | None, flag("Only the worst N rows, worst first.", min=1, metavar="N")]

# Text, since a Path would make ./- into -.
Data = Annotated[
    str | None, typer.Argument(help="CSV, Excel, Parquet, JSON or .npy; - is standard input.")
]
Sql = Annotated[str | None, flag("A SELECT statement, in place of the file.", metavar="SQL")]
QueryUrl = Annotated[
    str | None,
    flag(
        "Its database: postgresql://user@host/name or sqlite:///file.db.",
        metavar="URL",
        envvar="UOMS_QUERY_URL",
    ),
]
