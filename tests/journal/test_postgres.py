"""PostgreSQL as others have set it up."""

from contextlib import closing

import psycopg
import pytest

from millwise.journal.backup import back_up
from millwise.journal.database import database_url
from millwise.journal.store import Store
from millwise.plant.errors import InputError
from tests.journal.databases import PASSWORD, free_port
from tests.journal.plans import event_row


def run(given, *statements):
    with psycopg.connect(given, autocommit=True) as connection:
        cursors = [connection.execute(statement) for statement in statements]
        return cursors[-1].fetchall() if cursors[-1].description else None


def works(given):
    with closing(Store(database_url("", given))) as store:
        store.open()
        number = len(store.history.events(9)) + 1
        row = event_row(number)._replace(id=f"postój-ł-{number}")
        return store.append([row]) and store.history.events(1) == [row]


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_cannot_hold_every_name_is_refused_at_the_start(encoding, postgres):
    with pytest.raises(InputError, match=f"has the encoding {encoding}.*UTF8"):
        works(postgres.new_database(f"ENCODING '{encoding}' TEMPLATE template0"))


def test_the_environment_cannot_narrow_the_sessions_encoding(postgres, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    assert works(postgres.new_database())


def test_what_was_acknowledged_outlasts_a_crash_of_a_server_that_does_not_wait_for_its_disk(postgres):
    given = f"{postgres.new_database()}?options=-csynchronous_commit%3Doff"
    with closing(Store(database_url("", given))) as store:
        store.open()
        assert all(store.append([event_row(n)]) for n in range(1, 21))
        postgres.crash()
        postgres.start()
    assert run(given, "SELECT count(*), current_setting('synchronous_commit') FROM events") == [(20, "off")]


def test_a_stricter_commit_is_not_weakened(postgres):
    given = f"{postgres.new_database()}?options=-csynchronous_commit%3Dremote_apply"
    with closing(Store(database_url("", given))) as store:
        store.open()
        assert (
            store.apply(lambda connection: connection.exec_driver_sql("SHOW synchronous_commit").scalar())
            == "remote_apply"
        )


def test_a_missing_schema_is_named_and_works_once_it_is_made(postgres):
    given = f"{postgres.new_database()}?options=-csearch_path%3Dmill_2"
    with pytest.raises(InputError, match=r"no schema of the search path \(mill_2\)"):
        works(given)
    run(given, "CREATE SCHEMA mill_2")
    assert works(given)


@pytest.mark.parametrize("scheme", ["postgresql", "postgres"])
def test_of_several_hosts_the_one_that_answers_is_used(scheme, postgres):
    name = postgres.new_database().rpartition("/")[2]
    hosts = f"127.0.0.1:{free_port()},127.0.0.1:{postgres.port}"
    assert works(f"{scheme}://mill:{PASSWORD}@{hosts}/{name}?application_name=a,b")
    query = database_url("", "postgresql://u:a,b@one,[::1]:6432/d").query
    assert (query["host"], query["port"], query["target_session_attrs"]) == (
        "one,::1",
        "5432,6432",
        "read-write",
    )
    with pytest.raises(InputError, match="must be postgresql://"):
        database_url("", "postgresql://one:x,two/d")


def test_another_programs_tables_are_named_and_left_alone_and_a_schema_beside_them_works(postgres, tmp_path):
    given = postgres.new_database()
    run(given, "CREATE TABLE alembic_version AS SELECT '2' AS version_num", "CREATE TABLE events (id int)")
    with pytest.raises(InputError, match=r"another program's tables \(alembic_version, events\)"):
        works(given)
    with pytest.raises(InputError, match="no Millwise state"):
        back_up(database_url("", given), tmp_path / "backup")
    run(given, "CREATE SCHEMA plant")
    assert all(works(f"{given}?options=-csearch_path%3Dplant,public") for _ in range(2))
    assert run(given, "SELECT version_num, (SELECT count(*) FROM events) FROM alembic_version") == [("2", 0)]
