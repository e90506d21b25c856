"""The application, put together."""

from functools import lru_cache
from importlib.metadata import version

from fastapi import FastAPI

from app import general
from app.context import Service
from app.datasets import routes as datasets
from app.models import routes as models
from app.openapi import complete_document
from app.problems import answer_with_problems
from app.selections import results
from app.selections import routes as selections
from detectors.model import Model
from detectors.model_file import unpack
from storage.store import Store
from workers.embedded import EmbeddedRunner

MODELS_IN_MEMORY = 16


def create_app(store: Store, runner: EmbeddedRunner) -> FastAPI:
    @lru_cache(MODELS_IN_MEMORY)
    def load_model(model_id: str) -> Model:
        return unpack(store.files.model(model_id).read_bytes())

    app = FastAPI(
        title="uoms",
        version=version("uoms"),
        summary="Upload a table without labels, get anomaly detectors ranked, download the best.",
        generate_unique_id_function=lambda route: route.name,
        redoc_url=None,
    )
    app.state.service = Service(store, runner, load_model)
    for resource in (datasets, selections, results, models, general):
        app.include_router(resource.router)
    answer_with_problems(app)
    complete_document(app)
    return app
