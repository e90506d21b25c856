"""The application, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI

from uoms.app import catalogue, health
from uoms.app.access.gate import Gate
from uoms.app.context import Lane, Service
from uoms.app.datasets import routes as datasets
from uoms.app.deployments import inference, serving
from uoms.app.deployments import routes as deployments
from uoms.app.evaluations import routes as evaluations
from uoms.app.metrics import Metrics
from uoms.app.models import routes as models
from uoms.app.models.cache import ModelCache
from uoms.app.observer import Observer
from uoms.app.openapi import complete_document
from uoms.app.pages import routes as pages
from uoms.app.pages import views
from uoms.app.patterns import routes as patterns
from uoms.app.problems import answer_with_problems
from uoms.app.selections import results, review
from uoms.app.selections import routes as selections
from uoms.app.webhooks import routes as webhooks
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.storage.files.sources import Sources
from uoms.storage.lookups import Lookups
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.table_io.base.size_limits import SizeLimits
from uoms.workers.runners import Runner
from uoms.workers.webhooks.targets import Targets


def create_service(
    settings: Settings, store: Store, sources: Sources, runner: Runner, errands: SubprocessCaller
) -> Service:
    return Service(
        settings=settings,
        store=store,
        sources=sources,
        runner=runner,
        errands=errands,
        ceilings=SizeLimits(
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
