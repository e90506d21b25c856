"""The commands that run and look after a service."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from uoms._cli.commands.flags import AsJson, flag
from uoms._cli.terminal import echo, eprint
from uoms.core.printing import printable

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

_KEY_FIELDS = ("id", "name", "owner", "role", "created_at", "revoked_at")

commands = typer.Typer()
key_commands = typer.Typer(no_args_is_help=True, help="Make, list and revoke API keys.")
commands.add_typer(key_commands, name="keys")


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="Beyond loopback it needs a key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
) -> None:
    """Run the REST service. Without UOMS_BROKER_URL it also does the work."""
    from uoms.app import server

    server.serve(host, port)


@commands.command()
def worker(
    queue: Annotated[Literal["cpu", "gpu"] | None, flag("Serve only this; both if unset.")] = None,
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Units at once: one per core, or 1 for --queue gpu.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Start none; exit with 0 if one is ready on this host.")
    ] = False,
) -> None:
    """Run a Celery worker for the service at UOMS_DATABASE_URL and UOMS_BROKER_URL."""
    if check:
        from uoms.workers.probe import why_not_ready

        if reason := why_not_ready():
            eprint(reason)
        raise typer.Exit(bool(reason))
    from uoms.workers.consumer import run_worker

    raise typer.Exit(run_worker([queue] if queue else ["cpu", "gpu"], concurrency))


@commands.command()
def migrate() -> None:
    """Bring the database's schema up to date. The other commands do so too when they start."""
    from uoms.storage.connecting import open_database
    from uoms.storage.settings import Settings

    with open_database(Settings.from_environment()) as database:
        echo(f"The schema of {database} is up to date.")


@contextmanager
def _transaction() -> Iterator["Session"]:
    from uoms.storage.connecting import open_database
    from uoms.storage.settings import Settings

    with (
        open_database(Settings.from_environment()) as database,
        database.sessions.begin() as session,
    ):
        yield session


@key_commands.command("create")
def create_key(
    name: Annotated[str | None, typer.Argument(help="Whose it is, for your own records.")] = None,
    named: Annotated[str | None, typer.Option("--name", help="The same, as a flag.")] = None,
    inherit: Annotated[
        str | None, flag('See the data of this key, or with "local" the data from before keys.')
    ] = None,
    role: Annotated[
        Literal["score", "read", "review", "write"] | None,
        flag("Only score and feed streams; read; also give verdicts; or do all (the default)."),
    ] = None,
) -> None:
    """Print a new key. From the first one on, every request needs a key."""
    from uoms.storage import keys, queries
    from uoms.storage.tables import KEYLESS

    with _transaction() as session:
        # First, since the new key may take the name by which the old one is given.
        old = None if inherit is None or inherit == KEYLESS else keys.find(session, inherit)
        row, secret = keys.create(session, name or named, inherit, role or "write")
        inheritors = [key for key in keys.list_all(session) if key.owner == KEYLESS]
        unreachable = not inheritors and queries.has_resources(session, KEYLESS)
    print(secret)
    eprint(f"Made key {row.id}. Only its hash is stored, so it cannot be shown again.")
    if role is None and old is not None and old.role != row.role:
        eprint(
            f"Warning: it has the role write, though key {old.id} has {old.role}. "
            f"For the same role, revoke it and make one with --role {old.role}."
        )
    if inherit is None and row.role != "write":
        eprint(
            f"Warning: it sees no other key's data, and the role {row.role} can store none. "
            "To share a key's data, revoke it and make one with --inherit ID."
        )
    if unreachable:
        eprint(
            "No key sees what was stored without keys. For one: uoms keys create --inherit local"
        )


@key_commands.command("list")
def list_keys(as_json: AsJson = False) -> None:
    """Show every key's id, owner, dates, role and name. Keys with one owner see the same data."""
    from uoms._cli.display import show_json
    from uoms.storage import keys

    with _transaction() as session:
        rows = keys.list_all(session)
    if as_json:
        show_json([{name: getattr(row, name) for name in _KEY_FIELDS} for row in rows])
        return
    print(f"{'id':32}  {'owner':32}  {'created':10}  {'role':6}  {'status':7}  name")
    for row in rows:
        status, name = "revoked" if row.revoked_at else "active", printable(row.name or "")
        made = f"{row.created_at:%Y-%m-%d}"
        print(f"{row.id}  {row.owner:32}  {made}  {row.role:6}  {status:7}  {name}".rstrip())


@key_commands.command("revoke")
def revoke_key(key: Annotated[str, typer.Argument(help="Its id, its name, or the key.")]) -> None:
    """Refuse a key from now on. Its data stays, and a new key can inherit it."""
    from uoms.storage import keys

    with _transaction() as session:
        row = keys.revoke(session, key)
    print(f"Revoked key {row.id}.")
