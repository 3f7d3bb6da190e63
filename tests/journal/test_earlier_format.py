"""A state of format 1 that no service of this release has claimed yet."""

import json
import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner
from sqlalchemy import text

from millwise.cli.main import millwise
from millwise.journal.backup import back_up, existing_state, restore
from millwise.journal.database import database_url, file_url
from millwise.journal.formats import stored_format
from millwise.journal.history import History
from millwise.journal.store import Store
from millwise.plant.errors import InputError
from millwise.plant.events import Effect
from tests.promises.write_state import STATES


@pytest.fixture
def old_file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript((STATES / "format_1.sql").read_text())
    return tmp_path / "old.db"


@pytest.fixture
def old(old_file, url):
    """In either database."""
    restore(old_file, url)
    with existing_state(url) as engine, engine.begin() as connection:
        connection.execute(text("DROP TABLE lease"))
        connection.execute(text("ALTER TABLE state DROP COLUMN dropped"))
        connection.execute(text("ALTER TABLE events DROP COLUMN effect"))
        connection.execute(text("ALTER TABLE versions DROP COLUMN format"))
        connection.execute(text("UPDATE alembic_version SET version_num = '1'"))
    return url


def format_of(url):
    with existing_state(url) as engine, engine.connect() as connection:
        return stored_format(connection)


def test_audit_lists_it_and_leaves_it_as_it_is(old_file):
    result = CliRunner().invoke(millwise, ["audit", "--json", "--database", f"sqlite:///{old_file}"])
    entries = [json.loads(line) for line in result.output.splitlines()]
    assert [(entry["no_effect"], entry["book"], entry["retracted_by"]) for entry in entries] == [
        (None,) * 3
    ] * 11
    assert format_of(file_url(old_file)) == "1"


def test_its_backup_keeps_the_format_and_a_claim_migrates_it(old, tmp_path):
    with existing_state(old) as engine:
        events = History(engine).events(99)
    assert [row.effect for row in events] == [Effect()] * 11
    version = back_up(old, tmp_path / "backup")
    assert format_of(old) == format_of(file_url(tmp_path / "backup")) == "1"
    restored = database_url(tmp_path / "restored")
    assert restore(tmp_path / "backup", restored) == version
    for url in (old, restored):
        with closing(Store(url)) as store:
            assert store.open().plan.version == version
            assert store.history.events(99) == events
        assert format_of(url) != "1"


def test_a_state_of_a_later_format_is_not_backed_up_in_part(old_file, tmp_path):
    with closing(sqlite3.connect(old_file)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '999'")
    with pytest.raises(InputError, match="newer Millwise"):
        back_up(file_url(old_file), tmp_path / "backup")
    assert not (tmp_path / "backup").exists()
