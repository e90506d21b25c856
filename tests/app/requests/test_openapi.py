from collections import defaultdict
from unittest.mock import Mock

from pydantic.json_schema import GenerateJsonSchema

from uoms.app.api import create_app


def test_no_two_classes_share_a_schema_name(monkeypatch):
    """The document has one schema for each name, so one class would silently replace the other."""
    modules, generate = defaultdict(set), GenerateJsonSchema.generate_inner

    def record(self, schema):
        if "cls" in schema:
            modules[schema["cls"].__name__].add(schema["cls"].__module__)
        return generate(self, schema)

    monkeypatch.setattr(GenerateJsonSchema, "generate_inner", record)
    create_app(Mock()).openapi()
    # FastAPI finds the first of these by itself, and is told of the second.
    assert {"Ranking", "SelectionRequest"} <= modules.keys()
    assert {name: found for name, found in modules.items() if len(found) > 1} == {}
