"""A real PostgreSQL on loopback, in a scratch folder that is removed afterwards."""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support.hosts import free_port
from tests.support.waiting import PATIENCE, until

PASSWORD = "pg-s3cret"


def _program(name):
    versions = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    path = max(versions, key=lambda path: float(path.parts[-3]), default=shutil.which(name))
    if path is None:
        pytest.skip(f"needs {name}: install postgresql")
    return path


def _owner():
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Postgres:
    """`with Postgres() as postgres:` has it running, with an empty database at `postgres.url`."""

    def __init__(self):
        self.port = free_port()
        self.url = self._url_of("postgres")
        self.process = None
        self._names = (f"db{number}" for number in itertools.count())

    def __enter__(self):
        initdb = _program("initdb")
        # Not under pytest's tmp_path, which another user cannot enter.
        self._folder = Path(tempfile.mkdtemp(prefix="termhost-postgres-"))
        try:
            (self._folder / "password").write_text(PASSWORD)
            if owner := _owner():
                for path in (self._folder, self._folder / "password"):
                    os.chown(path, owner["user"], owner["group"])
            # Its encoding is then SQL_ASCII, the hardest case for a client.
            options = "-D data -U termhost --pwfile password -A scram-sha-256 --no-locale"
            command = [initdb, "--no-sync", *options.split()]
            subprocess.run(command, cwd=self._folder, check=True, capture_output=True, **owner)
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        """Does nothing if it is running."""
        if self.process is None:
            log = self._folder / "log"
            command = [_program("postgres"), "-D", "data", "-F", "-k", "", "-h", "127.0.0.1"]
            with log.open("ab") as output:
                self.process = subprocess.Popen(
                    [*command, "-p", str(self.port)], cwd=self._folder, stderr=output, **_owner()
                )
            until(lambda: self.process.poll() is not None or self._answers(), "PostgreSQL")
            assert self.process.poll() is None, log.read_text()
        return self

    def stop(self):
        """Cut every connection and shut down."""
        if self.process is not None:
            self.process.send_signal(signal.SIGINT)
            self.process.wait(PATIENCE)
            self.process = None

    def new_database(self):
        """The URL of another empty database."""
        name = next(self._names)
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url_of(name)

    def _url_of(self, name):
        return f"postgresql://termhost:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def _answers(self):
        try:
            psycopg.connect(self.url, connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True
