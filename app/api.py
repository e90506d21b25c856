"""The application, put together."""

from functools import lru_cache
from importlib.metadata import version

from fastapi import FastAPI

from app import catalogue, health
from app.access.gate import Gate
from app.context import Lane, Service
from app.datasets import routes as datasets
from app.metrics import Metrics
from app.models import routes as models
from app.observer import Observer
from app.openapi import complete_document
from app.problems import answer_with_problems
from app.selections import results, review
from app.selections import routes as selections
from detectors.model import Model
from detectors.model_file import unpack
from selection.execution.errands import Errands
from storage.files.sources import Sources
from storage.settings import Settings
from storage.store import Store
from storage.tables import ModelRow
from table_io.ceilings import Ceilings
from workers.runners import Runner

MODELS_IN_MEMORY = 16


def create_app(
    settings: Settings, store: Store, sources: Sources, runner: Runner, errands: Errands
) -> FastAPI:
    @lru_cache(MODELS_IN_MEMORY)
    def load_model(model_id: str) -> Model:
        with store.files.local(ModelRow.place(model_id)) as path:
            return unpack(path.read_bytes())

    app = FastAPI(
        title="uoms",
        version=version("uoms"),
        summary="Upload a table without labels, get anomaly detectors ranked, download the best.",
        generate_unique_id_function=lambda route: route.name,
        redoc_url=None,
    )
    app.state.metrics = metrics = Metrics(store.database)
    app.state.service = Service(
        settings=settings,
        store=store,
        sources=sources,
        runner=runner,
        errands=errands,
        ceilings=Ceilings(
            unpacked_bytes=settings.max_unpacked_bytes,
            cells=settings.max_cells,
            columns=settings.max_columns,
            json_depth=settings.max_json_depth,
        ),
        intake=Lane(settings.readers),
        output=Lane(settings.readers),
        load_model=load_model,
    )
    for resource in (datasets, selections, results, review, models, catalogue, health):
        app.include_router(resource.router)
    app.add_middleware(Gate, database=store.database, per_minute=settings.max_requests_per_minute)
    app.add_middleware(Observer, metrics=metrics)
    answer_with_problems(app)
    complete_document(app)
    return app
