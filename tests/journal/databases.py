"""Fixtures that run a test on SQLite and on a real, private PostgreSQL cluster."""

import tempfile
from pathlib import Path

import pytest

from benchmarks.processes import PASSWORD, Postgres, free_port
from millwise.journal.database import database_url

__all__ = ["PASSWORD", "free_port", "postgres", "url"]


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory() as folder:
        try:
            server = Postgres(Path(folder))
        except FileNotFoundError as error:
            pytest.skip(str(error))
        server.start()
        yield server
        server.stop()


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    given = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    return database_url(tmp_path / "state", given)
