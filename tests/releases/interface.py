"""What programs can rely on: Python names, commands, routes, options and variables.

Each entry lists the names that it `takes`, `needs` and `gives`, and the `order` of those that
may be passed by position.
"""

import inspect
import re

import typer.main

import uoms
from uoms._cli.commands import commands
from uoms.analyses.events.options import EventOptions
from uoms.analyses.patterns.options import ApplyOptions, FindOptions, TableOptions
from uoms.core.limits import Limits
from uoms.detectors.catalogue.candidate import settings_of
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.selection.options.schema import Options
from uoms.storage.settings import Settings

_OFFERED_CONSTRUCTORS = {"Client", "OutlierSelector", "Query"}


def describe(openapi):
    entries = dict([*_python(), *_commands(typer.main.get_command(commands)), *_routes(openapi)])
    for name, shapes in {
        "options of a selection": [Options],
        "options of an evaluation": [EventOptions],
        "options of finding patterns": [FindOptions, TableOptions],
        "options of applying patterns": [ApplyOptions, TableOptions],
        "variables": [Settings, Limits],
        **{f"settings of {name}": settings_of(family) for name, family in FAMILIES.items()},
    }.items():
        entries[name] = {"takes": sorted({key for shape in shapes for key in shape.model_fields})}
    return {name: {k: v for k, v in entry.items() if v} for name, entry in sorted(entries.items())}


def breaks(released, today):
    """How a program that was written against `released` could fail today."""
    for name, was in released.items():
        if (now := today.get(name)) is None:
            yield f"{name} is gone"
            continue
        for verb in ("takes", "gives"):
            if lost := set(was.get(verb, ())) - set(now.get(verb, ())):
                yield f"{name} no longer {verb} {', '.join(sorted(lost))}"
        if added := set(now.get("needs", ())) - set(was.get("needs", ())):
            yield f"{name} now needs {', '.join(sorted(added))}"
        order = was.get("order", [])
        if now.get("order", [])[: len(order)] != order:
            yield f"{name} no longer takes {', '.join(order)} in that order"


def _source(cls):
    """Of the methods alone, for a class that gives `uoms` as its module."""
    if cls.__module__ != "uoms":
        return inspect.getsource(cls)
    methods = [v for k, v in vars(cls).items() if inspect.isfunction(v) and k != "__init__"]
    return "".join(map(inspect.getsource, methods))


def _python():
    for name in uoms.__all__:
        found = getattr(uoms, name)
        if not inspect.isclass(found):
            yield f"uoms.{name}", _signature(found)
            continue
        members = {k: v for k, v in vars(found).items() if not k.startswith("_")}
        attributes = re.findall(r"\bself\.([a-z]\w*)", _source(found))
        entry = _signature(found) if name in _OFFERED_CONSTRUCTORS else {}
        entry["needs"] = [*entry.get("needs", ()), *getattr(found, "__abstractmethods__", ())]
        entry["needs"].sort()
        yield f"uoms.{name}", entry | {"gives": sorted({*members, *attributes})}
        for key, member in members.items():
            if inspect.isfunction(member):
                yield f"uoms.{name}.{key}", _signature(member)


def _signature(function):
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    open_ended = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return {
        "takes": [open_ended.get(p.kind, p.name) for p in given],
        "needs": [p.name for p in given if p.default is p.empty and p.kind not in open_ended],
        "order": [p.name for p in given if p.kind is p.POSITIONAL_OR_KEYWORD],
    }


def _commands(command, words="uoms"):
    flags = [p for p in command.params if p.opts[0].startswith("-")]
    yield (
        words,
        {
            "takes": sorted(flag for p in flags for flag in p.opts + p.secondary_opts),
            "needs": [p.opts[0] for p in command.params if p.required],
            "order": [p.name for p in command.params if p not in flags],
        },
    )
    for word, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{words} {word}")


def _routes(openapi):
    schemas = openapi["components"]["schemas"]
    for path, methods in openapi["paths"].items():
        for method, route in methods.items():
            asked = [p for p in route.get("parameters", ()) if p["in"] != "path"]
            body = list(_contents(route.get("requestBody", {}), schemas))
            answers = [
                f"{status} {name}".strip()
                for status, answer in route["responses"].items()
                if status.startswith("2")
                for name, _ in [("", False), *_contents(answer, schemas)]
            ]
            fields = [*body, *((p["name"], p.get("required")) for p in asked)]
            # A placeholder's name is no part of a URL.
            yield (
                f"{method.upper()} {re.sub(r'{.*?}', '*', path)}",
                {
                    "takes": sorted({name for name, _ in fields}),
                    "needs": sorted({name for name, required in fields if required}),
                    "gives": sorted(set(answers)),
                },
            )


def _contents(part, schemas):
    for media_type, content in part.get("content", {}).items():
        yield media_type, False
        yield from _fields(content.get("schema", {}), schemas)


def _fields(schema, schemas, prefix="", within=()):
    """Each field's dotted name, and whether every request must have it."""
    if (reference := schema.get("$ref", "").rpartition("/")[2]) in within:
        return
    if reference:
        schema, within = schemas[reference], (*within, reference)
    for inner in [
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]:
        if isinstance(inner, dict):
            yield from _fields(inner, schemas, prefix, within)
    for name, inner in schema.get("properties", {}).items():
        yield prefix + name, not prefix and name in schema.get("required", ())
        yield from _fields(inner, schemas, f"{prefix}{name}.", within)
