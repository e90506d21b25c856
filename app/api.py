"""The application, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI

from app import catalogue, health
from app.access.gate import Gate
from app.context import Lane, Service
from app.datasets import routes as datasets
from app.deployments import inference, serving
from app.deployments import routes as deployments
from app.evaluations import routes as evaluations
from app.metrics import Metrics
from app.models import routes as models
from app.models.cache import ModelCache
from app.observer import Observer
from app.openapi import complete_document
from app.pages import routes as pages
from app.pages import views
from app.patterns import routes as patterns
from app.problems import answer_with_problems
from app.selections import results, review
from app.selections import routes as selections
from app.webhooks import routes as webhooks
from selection.execution.errands import Errands
from storage.files.sources import Sources
from storage.lookups import Lookups
from storage.settings import Settings
from storage.store import Store
from table_io.ceilings import Ceilings
from workers.runners import Runner
from workers.webhooks.targets import Targets


def create_service(
    settings: Settings, store: Store, sources: Sources, runner: Runner, errands: Errands
) -> Service:
    return Service(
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
        models=ModelCache(store.files, settings.model_cache_bytes),
        lookups=Lookups(store.database),
        targets=Targets(settings.webhook_networks),
    )


def create_app(service: Service) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        yield
        await service.lookups.close()

    app = FastAPI(
        title="uoms",
        version=version("uoms"),
        summary="Upload a table without labels, get anomaly detectors ranked, download the best.",
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.metrics = metrics = Metrics(service.store.database)
    app.state.service = service
    # Routes are tried in this order, so those that must be quick come first.
    for resource in (health, models, serving, inference, datasets, selections, results, review):
        app.include_router(resource.router)
    for resource in (deployments, evaluations, patterns, webhooks, catalogue, pages, views):
        app.include_router(resource.router)
    per_minute = service.settings.max_requests_per_minute
    app.add_middleware(Gate, lookups=service.lookups, per_minute=per_minute)
    app.add_middleware(Observer, metrics=metrics)
    answer_with_problems(app)
    complete_document(app)
    return app
