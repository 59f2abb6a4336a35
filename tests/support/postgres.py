"""A PostgreSQL server of the tests' own, on the loopback interface, that asks for a password."""

import atexit
import os
import shutil
import socket
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

PASSWORD = "pg-s3cret-Zq7"


def binaries():
    """The folder that holds the server's programs. Debian keeps it off the PATH."""
    found = [
        *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")),
        *filter(None, [shutil.which("initdb")]),
    ]
    return Path(found[-1]).resolve().parent if found else None


class Postgres:
    """Use it in a `with` block."""

    def __enter__(self):
        self._home = Path(tempfile.mkdtemp(prefix="hybrid-postgres-"))
        # The server refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._home, self._user)
        (self._home / "password").write_text(PASSWORD)
        self._call(
            "initdb", "--no-sync", "-U", "tester", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8"
        )
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._home)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off"
        self._call("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        self._call("pg_ctl", "stop", "-w", "-m", "immediate")

    def url(self, password=PASSWORD):
        return f"postgresql://tester:{password}@127.0.0.1:{self.port}/postgres"

    def _call(self, program, *arguments):
        command = [binaries() / program, "-D", "data", *arguments]
        done = subprocess.run(command, cwd=self._home, user=self._user, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@cache
def shared_server():
    """One server for all the tests of a process."""
    if binaries() is None:
        reason = "PostgreSQL's server is not installed (on Debian: apt-get install postgresql)"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    server = Postgres().__enter__()
    atexit.register(server.__exit__)
    return server
