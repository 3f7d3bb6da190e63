"""Who may write, and when that changes. The services here are bare stores."""

import fcntl
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

import pytest
from sqlalchemy import text

from benchmarks.processes import PgBouncer
from benchmarks.relay import Relay
from millwise.journal import horizon
from millwise.journal.database import StateTakenError, StoreError, database_url, engine_for, sqlite_file
from millwise.journal.formats import migrate, stored_format
from millwise.journal.store import Store
from tests.journal.plans import event_row, publications, successive_plans

LEASE_S = 0.3


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def new_store(stack):
    return lambda url, lease_s=LEASE_S: stack.enter_context(closing(Store(url, lease_s)))


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def takes_over(store):
    with suppress(StoreError):
        return store.claim.attempt(as_standby=True)


def test_a_standby_waits_while_the_owner_renews_and_follows_at_once_when_it_stops(url, new_store):
    active, standby = new_store(url, 600), new_store(url)
    assert active.claim.attempt(as_standby=True)
    assert not any(standby.claim.attempt(as_standby=True) for _ in range(5))
    active.close()
    assert standby.claim.attempt(as_standby=True)


def test_a_write_that_takes_longer_than_the_lease_does_not_lose_it(url, new_store):
    active, standby = new_store(url, 1.5), new_store(url)
    active.open()
    with active.claim.transaction():
        for _ in range(20):
            assert not standby.claim.attempt(as_standby=True)
            time.sleep(0.1)
    assert active.claim.is_contested and active.append([event_row(1)])


def test_every_write_of_a_replaced_service_is_refused_before_it_knows_even_once_the_state_is_free(
    url, new_store
):
    first, second = publications(successive_plans(2))
    replaced, standby = new_store(url), new_store(url)
    replaced.open()
    replaced.publish(first)
    replaced.claim.needed_until = 0  # its renewals stop
    eventually(lambda: takes_over(standby))
    assert replaced.claim.has_lapsed
    standby.close()
    for write in (
        partial(replaced.append, [event_row(1)]),
        partial(replaced.publish, second),
        partial(replaced.settle, [event_row(1)]),
        partial(replaced.catch_up, 0, 1, try_writing=True),
        partial(replaced.apply, partial(horizon.forget_events, before=1e12)),
        replaced.count_attempt,
    ):
        replaced.claim.lost = None
        with pytest.raises(StateTakenError):
            with suppress(StoreError):  # its session may have been ended
                write()
            write()
    stored = new_store(url).open()
    assert (stored.plan.version, stored.last_number) == (1, 0)


def test_a_service_that_is_frozen_in_a_write_is_replaced_and_the_write_is_lost(url, new_store, stack):
    script = f"""
import signal, sqlalchemy
from millwise.journal.store import Store
store = Store(sqlalchemy.make_url(input()), {LEASE_S})
store.open()
with store.claim.transaction() as connection:
    connection.exec_driver_sql("UPDATE state SET attempts = 7")
    print(flush=True)
    signal.raise_signal(signal.SIGSTOP)
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    frozen = stack.enter_context(subprocess.Popen([sys.executable, "-c", script], text=True, **pipes))
    stack.callback(frozen.kill)
    print(url.render_as_string(hide_password=False), file=frozen.stdin, flush=True)
    assert frozen.stdout.readline()
    standby = new_store(url)
    eventually(lambda: takes_over(standby))
    frozen.send_signal(signal.SIGCONT)
    assert frozen.wait() == (-signal.SIGKILL if sqlite_file(url) else 1)
    assert standby.count_attempt() == 1


@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_behind_pgbouncer_a_dead_host_holds_the_state_only_for_its_lease(mode, postgres, new_store, stack):
    try:
        pooler = PgBouncer(Path(stack.enter_context(tempfile.TemporaryDirectory())), postgres, mode)
    except FileNotFoundError as error:
        pytest.skip(str(error))
    stack.callback(pooler.stop)
    url = database_url("", postgres.new_database()).set(port=pooler.port)
    network = stack.enter_context(closing(Relay(pooler.port)))
    dead, restarted = new_store(url.set(port=network.port), 1.0), new_store(url)
    stack.callback(network.mend)
    dead.open()
    assert all(dead.append([event_row(n)]) for n in range(1, 9))  # often enough for a driver to prepare it
    assert not any(restarted.claim.attempt() for _ in range(5))
    with pytest.raises(StoreError), dead.claim.transaction() as connection:
        connection.execute(text("DELETE FROM events"))
        network.cut()
        restarted.open()
        network.mend()
    assert restarted.append([event_row(9)]) and len(restarted.history.events(99)) == 9


def test_a_release_without_a_lease_is_never_joined_and_cannot_follow(url, new_store):
    """It holds a file's or a session's lock, and refuses a later format before it writes."""
    engine, standby = engine_for(url), new_store(url)
    with ExitStack() as earlier:
        earlier.callback(engine.dispose)
        if file := sqlite_file(url):
            file.parent.mkdir()
            fcntl.flock(earlier.enter_context(Path(f"{file}.lock").open("ab")), fcntl.LOCK_EX)
        connection = earlier.enter_context(engine.connect())
        with connection.begin():
            if not file:
                connection.execute(
                    text("SELECT pg_advisory_lock(hashtext('millwise'), hashtext(current_schema()))")
                )
            migrate(connection, "2")
        assert not any(standby.claim.attempt(as_standby=True) for _ in range(3))
        assert stored_format(connection) == "2"
    eventually(lambda: takes_over(standby))
    with standby.claim.transaction() as connection:
        assert connection.scalar(text("SELECT version_num FROM alembic_version")) not in ("1", "2")
