"""The parts of the OpenAPI document that FastAPI cannot infer from routes that stream a body."""

from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from pydantic import BaseModel

from uoms.app.access.roles import ROLES_WITH, access_of, describe_need
from uoms.app.requests.problems import MEDIA_TYPE, Problem

_REFERENCE = "#/components/schemas/{model}"
_FILE = {"type": "string", "format": "binary"}
_INFERENCE_ERROR = {
    "application/json": {"schema": {"type": "object", "properties": {"error": {"type": "string"}}}}
}
_documented_models: list[type[BaseModel]] = []


def json_content(model: type[BaseModel] | None, kind: str = "application/json") -> dict[str, Any]:
    if model is None:
        return {}
    _documented_models.append(model)
    return {kind: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}


def file_body(*forms: type[BaseModel], json: type[BaseModel] | None = None) -> dict[str, Any]:
    """Describe a file, sent raw or as multipart beside the fields of `forms`, or a `json` body."""
    # Plain optional text, so that a form built from this sends nothing for an untouched field.
    fields = {
        name: {"type": "string", "default": "", "description": field.description}
        for form in forms
        for name, field in form.model_fields.items()
    }
    multipart = {"type": "object", "required": ["file"], "properties": {"file": _FILE, **fields}}
    content = {
        "multipart/form-data": {"schema": multipart},
        "application/octet-stream": {"schema": _FILE},
    }
    return {"requestBody": {"required": True, "content": content | json_content(json)}}


def json_body(model: type[BaseModel]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": json_content(model)}}


def file_response(*media_types: str, json: type[BaseModel] | None = None) -> dict[int | str, Any]:
    content = {media_type: {"schema": _FILE} for media_type in media_types}
    return {200: {"content": content | json_content(json)}}


def _add_roles(operation: dict[str, Any], route: APIRoute) -> None:
    if (access := access_of(route)) is None or access == "public":
        return
    # The empty choice stands for a service that has no keys.
    operation["security"] = [{"key": []}, {}]
    operation["x-roles"] = list(ROLES_WITH[access])
    operation["description"] = f"{route.description}\n\nThis {describe_need(access)}.".lstrip()


def complete_document(app: FastAPI) -> None:
    """Add the bodies' schemas and the roles, and describe every error as the problem it is."""
    generate, problem = app.openapi, json_content(Problem, MEDIA_TYPE)

    def document() -> dict[str, Any]:
        # FastAPI would give its stored document again, which is complete already.
        if app.openapi_schema:
            return app.openapi_schema
        found = generate()
        schemas = found["components"]["schemas"]
        for model in _documented_models:
            schema = model.model_json_schema(ref_template=_REFERENCE)
            schemas.update(schema.pop("$defs", {}) | {model.__name__: schema})
        for name in ("HTTPValidationError", "ValidationError"):
            schemas.pop(name, None)
        found["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        for route in app.routes:
            if isinstance(route, APIRoute) and route.include_in_schema:
                for method in route.methods or ():
                    _add_roles(found["paths"][route.path_format][method.lower()], route)
        for path, operations in found["paths"].items():
            for operation in operations.values():
                operation["responses"].pop("422", None)
                error = _INFERENCE_ERROR if path.startswith("/v2") else problem
                operation["responses"]["default"] = {"description": "An error", "content": error}
        return found

    app.openapi = document  # type: ignore[method-assign]
