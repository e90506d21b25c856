"""Private PostgreSQL, Redis and S3 servers on free ports, to stop and start at will."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

import psycopg
import redis

T = TypeVar("T")

_POSTGRES_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgres*/bin",
)


class MissingProgramError(Exception):
    def __init__(self, name: str) -> None:
        advice = (
            "On Debian or Ubuntu: apt-get install postgresql redis-server. "
            "On macOS: brew install postgresql redis."
        )
        if name in ("pgbouncer", "weed"):
            advice = "CONTRIBUTING.md says where to get it."
        super().__init__(f"{name} is not installed. {advice}")


def eventually(probe: Callable[[], T | None], seconds: float = 120) -> T:
    """The first true value of `probe`. The limit only keeps a broken run from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError("The awaited state never came.")
        time.sleep(0.05)
    return value


def free_port() -> int:
    """Below the ports that the system hands out itself, so that it stays free over a restart."""
    while True:
        port = 20_000 + secrets.randbelow(12_000)
        with socket.socket() as trial:
            try:
                trial.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def find_program(name: str) -> str:
    unlisted = [path for folder in _POSTGRES_FOLDERS for path in Path("/").glob(f"{folder}/{name}")]
    if found := shutil.which(name) or max(unlisted, default=None):
        return str(found)
    raise MissingProgramError(name)


class Server:
    """Runs from entry to exit, with its files in a folder of its own."""

    stop_signal = signal.SIGKILL

    def __init__(self) -> None:
        self.port = free_port()
        self._run_as: dict[str, Any] = {}

    def __enter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="uoms-server-"))
        try:
            self._prepare()
            self.start()
        except BaseException:
            shutil.rmtree(self.folder)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        with (log := self.folder / "log").open("a") as file:
            self._process = subprocess.Popen(
                self._command(), cwd=self.folder, stdout=file, stderr=file, **self._run_as
            )
        eventually(lambda: self._process.poll() is not None or self._answers())
        if self._process.poll() is not None:
            raise RuntimeError(log.read_text())

    @property
    def pid(self) -> int:
        return self._process.pid

    def stop(self) -> None:
        """As abruptly as the server allows."""
        self._process.send_signal(self.stop_signal)
        self._process.wait()

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Leave the port open, with nobody answering."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def _prepare(self) -> None:
        """Once, before the first start."""

    def _command(self) -> list[str]:
        raise NotImplementedError

    def _answers(self) -> bool:
        with socket.socket() as trial:
            return trial.connect_ex(("127.0.0.1", self.port)) == 0


class Postgres(Server):
    stop_signal = signal.SIGQUIT
    """Its "immediate" shutdown: the next start has to recover from the log, as after a crash."""

    def __init__(self, user: str = "uoms", password: str | None = None) -> None:
        super().__init__()
        self._user, self._password = user, password

    def _prepare(self) -> None:
        (self.folder / "password").write_text(self._password or "unused")
        login = "scram-sha-256" if self._password else "trust"
        flags = (
            f"-D data -U {self._user} -A {login} --pwfile password -E UTF8 --no-locale --no-sync"
        )
        self._run("initdb", flags)

    def _run(self, program: str, flags: str) -> None:
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            shutil.chown(self.folder, "nobody")
            self._run_as = {"user": "nobody"}
        command = [find_program(program), *flags.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, **self._run_as)

    def _command(self) -> list[str]:
        # A zone other than UTC shows any code that assumes it.
        flags = f"-D data -h 127.0.0.1 -p {self.port} -k {self.folder} -c timezone=Asia/Kolkata"
        return [find_program("postgres"), *flags.split()]

    def _connect(self) -> psycopg.Connection:
        return psycopg.connect(self.url("postgres"), password=self._password, autocommit=True)

    def _answers(self) -> bool:
        try:
            self._connect().close()
        except psycopg.OperationalError:
            return False
        return True

    def url(self, database: str) -> str:
        return f"postgresql://{self._user}@127.0.0.1:{self.port}/{database}"

    def new_database(self, name: str | None = None) -> str:
        name = name or f"uoms_{secrets.token_hex(4)}"
        with self._connect() as connection:
            connection.execute(f"CREATE DATABASE {name}".encode())
        return self.url(name)


class Standby(Postgres):
    """Follows a primary by streaming replication."""

    def __init__(self, primary: Postgres) -> None:
        super().__init__()
        self._primary = primary

    def _prepare(self) -> None:
        source = self._primary.url("postgres")
        self._run("pg_basebackup", f"-d {source} -D data -R --checkpoint fast --no-sync")

    def catch_up(self) -> None:
        """Wait until it has all that the primary has committed by now."""
        with self._primary._connect() as primary, self._connect() as own:
            [(end,)] = primary.execute("SELECT pg_current_wal_lsn()")
            query = "SELECT 1 WHERE pg_last_wal_replay_lsn() >= %s::pg_lsn"
            eventually(lambda: own.execute(query, [end]).fetchone())

    def promote(self) -> None:
        with self._connect() as connection:
            connection.execute("SELECT pg_promote()")


class PgBouncer(Server):
    """Pools a server's connections by transaction."""

    def __init__(self, postgres: Postgres) -> None:
        super().__init__()
        self._postgres = postgres

    def _prepare(self) -> None:
        self._run_as = self._postgres._run_as
        self.folder.chmod(0o755)
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self._postgres.port} user=uoms\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n"
        )

    def _command(self) -> list[str]:
        return [find_program("pgbouncer"), "pgbouncer.ini"]

    def new_database(self) -> str:
        return self._postgres.new_database().replace(f":{self._postgres.port}/", f":{self.port}/")


class Redis(Server):
    """Keeps nothing on disk, so it comes back empty."""

    def __init__(self, *flags: str) -> None:
        super().__init__()
        self._flags = flags or ("--save", "")
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def _command(self) -> list[str]:
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return [find_program("redis-server"), *self._flags, *address]

    def client(self) -> Any:
        return redis.Redis.from_url(self.url)


class SeaweedFS(Server):
    """An S3 server that checks signatures. Clients need its `environment`."""

    def __init__(self) -> None:
        super().__init__()
        self.environment = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": "uoms",
            "AWS_SECRET_ACCESS_KEY": secrets.token_hex(16),
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        parts = [f"{part}.port" for part in ("master", "volume", "filer")]
        names = [*parts, *(f"{name}.grpc" for name in (*parts, "s3.port"))]
        self._ports = [f"-{name}={free_port()}" for name in names]

    def _prepare(self) -> None:
        login = {"accessKey": "uoms", "secretKey": self.environment["AWS_SECRET_ACCESS_KEY"]}
        user = {"name": "uoms", "credentials": [login], "actions": ["Admin"]}
        (self.folder / "s3.json").write_text(json.dumps({"identities": [user]}))

    def _command(self) -> list[str]:
        flags = (
            "server -dir=. -ip=127.0.0.1 -master.telemetry=false -master.volumeSizeLimitMB=256 "
            f"-volume.max=100 -s3 -s3.config=s3.json -s3.port={self.port} -s3.port.iceberg=0 "
            "-filer.localSocket=filer.sock -s3.localSocket=s3.sock"
        )
        return [find_program("weed"), *flags.split(), *self._ports]
