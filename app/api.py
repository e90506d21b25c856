"""Puts the routes and the middleware together as an application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.routing import Route

from uoms.app.access.middleware import AccessMiddleware
from uoms.app.access.roles import public
from uoms.app.catalogue import current_key
from uoms.app.catalogue import routes as catalogue
from uoms.app.context.service import Service
from uoms.app.datasets import routes as datasets
from uoms.app.deployments import inference, scoring
from uoms.app.deployments import routes as deployments
from uoms.app.evaluations import routes as evaluations
from uoms.app.jobs import routes as jobs
from uoms.app.models import routes as models
from uoms.app.monitoring import routes as monitoring
from uoms.app.monitoring.metrics import Metrics
from uoms.app.monitoring.middleware import MonitoringMiddleware
from uoms.app.pages import routes as pages
from uoms.app.pages import views
from uoms.app.patterns import routes as patterns
from uoms.app.requests.openapi import complete_document
from uoms.app.requests.problems import install_problem_handlers
from uoms.app.selections import results, review
from uoms.app.selections import routes as selections
from uoms.app.streams import incidents, replays, rows
from uoms.app.streams import routes as streams
from uoms.app.webhooks import routes as webhooks


def create_app(service: Service) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        yield
        await service.lookups.close()

    app = FastAPI(
        title="uoms",
        version=version("uoms"),
        summary="Upload a table without labels, get anomaly detectors ranked, download the best.",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.metrics = metrics = Metrics(service.store.database, service.settings)
    app.state.service = service
    (document,) = app.routes
    assert isinstance(document, Route)
    public(document.endpoint)
    # Routes are tried in this order, so those that must be quick come first.
    for resource in (
        *(monitoring, models, scoring, rows, inference, datasets, selections, results, review),
        *(deployments, streams, incidents, replays, evaluations, patterns, webhooks, catalogue),
        *(jobs, current_key, pages, views),
    ):
        # `include_router` would hide from the middleware which route a request is for.
        app.routes.extend(resource.router.routes)
    for route in app.routes:
        if isinstance(route, APIRoute):
            route.operation_id = route.name
    per_minute = service.settings.max_requests_per_minute
    app.add_middleware(
        AccessMiddleware, routes=app.routes, lookups=service.lookups, per_minute=per_minute
    )
    app.add_middleware(MonitoringMiddleware, metrics=metrics)
    install_problem_handlers(app)
    complete_document(app)
    return app
