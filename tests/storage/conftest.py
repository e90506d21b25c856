from tests.support.stores import settings, store  # noqa: F401
