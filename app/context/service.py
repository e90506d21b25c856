"""The parts of a running service that all requests share."""

import asyncio
from weakref import WeakValueDictionary

from uoms.app.context.limiter import PerKeyLimiter
from uoms.app.context.model_cache import ModelCache
from uoms.app.context.readiness import Readiness
from uoms.app.context.tail_cache import TailCache
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.storage.files.sources import Sources
from uoms.storage.lookups import Lookups
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.webhooks.encryption import SecretCipher
from uoms.table_io.base.size_limits import SizeLimits
from uoms.workers.runners import Runner
from uoms.workers.webhooks.targets import Targets

_SCORING_THREADS = 4


class Service:
    def __init__(
        self,
        settings: Settings,
        store: Store,
        sources: Sources,
        cipher: SecretCipher,
        runner: Runner,
        subprocesses: SubprocessCaller,
    ) -> None:
        self.settings, self.store, self.all_sources = settings, store, sources
        self.runner, self.subprocesses = runner, subprocesses
        self.limits = SizeLimits(
            unpacked_bytes=settings.max_unpacked_bytes,
            cells=settings.max_cells,
            columns=settings.max_columns,
            json_depth=settings.max_json_depth,
        )
        self.upload_limiter = PerKeyLimiter(settings.readers)
        self.query_limiter = PerKeyLimiter(settings.readers)
        self.scoring_limiter = PerKeyLimiter(_SCORING_THREADS)
        self.models = ModelCache(store.files, settings.model_cache_bytes)
        self.tails = TailCache(settings.model_cache_bytes)
        self.stream_locks = WeakValueDictionary[tuple[str, str, str], asyncio.Lock]()
        self.lookups = Lookups(store.database)
        self.targets, self.cipher = Targets(settings.webhook_networks), cipher
        self.readiness = Readiness(
            {
                "database": store.database.check,
                "broker": runner.check_broker,
                "file store": store.check_files,
            }
        )
