import pytest

from uoms.core.errors import InputError
from uoms.storage.files.sources import Sources
from uoms.storage.settings import Settings


@pytest.fixture
def read(monkeypatch):
    def read(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"UOMS_{name.upper()}", value)
        return Settings.from_environment()

    return read


def test_the_stated_limits_are_the_defaults_and_sizes_take_units(read):
    default = read()
    assert (default.max_upload_bytes, default.max_cells, default.max_columns) == (2**31, 2e8, 5000)
    assert read(max_upload_bytes="1.5MiB").max_upload_bytes == 1.5 * 2**20


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg2"])
def test_any_spelling_of_postgres_gets_our_driver(read, scheme):
    url = read(database_url=f"{scheme}://ann:p%40ss@db/uoms?sslmode=require").database
    assert (url.drivername, url.password, url.query["sslmode"]) == (
        "postgresql+psycopg",
        "p@ss",
        "require",
    )


@pytest.mark.parametrize("text", ["a=/x, b=s3://y/z", '{"a": "/x", "b": "s3://y/z"}'])
def test_sources_are_pairs_or_json(read, text):
    assert read(sources=text).sources == {"a": "/x", "b": "s3://y/z"}


def test_a_query_may_span_lines_is_never_shown_and_needs_a_name_of_its_own(read):
    settings = read(queries='{"a": {"url": "postgresql://ann:hunter2@db", "sql": "SELECT\n1"}}')
    assert settings.queries["a"].sql == "SELECT\n1"
    assert "hunter2" not in repr(settings) + repr(Sources(settings).queries)
    with pytest.raises(InputError, match='"a" is also in UOMS_SOURCES'):
        read(sources="a=/x")


@pytest.mark.parametrize("text", [f"a={'f' * 32}, a=local", f'{{"a": ["{"f" * 32}", "local"]}}'])
def test_a_source_is_limited_to_ids_of_keys_and_a_slip_is_refused(read, text):
    assert read(sources="a=/x", source_keys=text).source_keys == {"a": ("f" * 32, "local")}
    with pytest.raises(InputError, match='"b" is in neither'):
        read(source_keys="b=local")
    for wrong in ("a=uoms_hunter2", "a=", "a=local,local", '{"a": "local"}', "{"):
        with pytest.raises(InputError, match="UOMS_SOURCE_KEYS") as raised:
            read(source_keys=wrong)
        assert "hunter2" not in str(raised.value)


def test_a_querys_url_is_checked_at_the_start(read):
    with pytest.raises(InputError, match='UOMS_QUERIES, "a": The database URL cannot be read'):
        Sources(read(queries='{"a": {"url": "shop", "sql": "SELECT 1"}}'))


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("database_url", "mysql://ann:hunter2@db/uoms", "UOMS_DATABASE_URL: Give postgresql://"),
        ("database_url", "postgresql://ann:hunter2@db:port/uoms", "UOMS_DATABASE_URL: Give"),
        ("database_url", "sqlite://", "UOMS_DATABASE_URL: Give"),
        ("broker_url", "amqp://ann:hunter2@mq", "UOMS_BROKER_URL: Give a Redis URL"),
        ("broker_url", "redis://:hunter2@cache/0", "Set UOMS_DATABASE_URL to PostgreSQL"),
        ("sources", "/srv/data", "UOMS_SOURCES: Give names with places"),
        ("sources", '{"a": ', "UOMS_SOURCES"),
        ("queries", "postgresql://ann:hunter2@db/shop", "UOMS_QUERIES: Give JSON such as"),
        ("queries", '{"a": "postgresql://ann:hunter2@db/shop"}', "UOMS_QUERIES: Give JSON"),
        ("queries", '{"a": {"url": "postgresql://ann:hunter2@db", "sql": " "}}', "Give JSON"),
        ("queries", '{"a b": {"url": "postgresql://ann:hunter2@db", "sql": "x"}}', "A name has"),
        ("max_upload_bytes", "lots", "UOMS_MAX_UPLOAD_BYTES"),
        ("retention_days", "0", "UOMS_RETENTION_DAYS"),
        ("lease_seconds", "nan", "UOMS_LEASE_SECONDS"),
    ],
)
def test_a_wrong_setting_is_named_and_never_quoted(read, name, value, advice):
    with pytest.raises(InputError, match=advice) as raised:
        read(**{name: value})
    assert "hunter2" not in str(raised.value)
