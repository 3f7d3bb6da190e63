import json
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from click.testing import CliRunner
from sqlalchemy import text

from millwise.cli.main import millwise
from millwise.journal import tables
from millwise.journal.backup import back_up, existing_state, restore
from millwise.journal.database import StateTakenError, StoreError, database_url
from millwise.journal.horizon import prune_versions
from millwise.journal.store import Store
from millwise.plant.errors import InputError
from millwise.plant.events import BookCounts, Effect
from tests.journal.databases import PASSWORD, free_port
from tests.journal.plans import event_row, publications, successive_plans


@pytest.fixture
def store(url):
    with closing(Store(url)) as opened:
        assert opened.open() is None
        yield opened


def reopened(url):
    with closing(Store(url)) as store:
        return store.open()


def test_the_migrations_make_the_declared_tables(store, url):
    with existing_state(url) as engine, engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_restart_finds_the_facts_the_newest_plan_and_only_the_pending_events(store, url):
    plans = list(successive_plans(2))
    first, second = publications(plans)
    store.publish(first._replace(records={"now": "0.0", "order/Z": "1", "order/A": "2", "order/M": "3"}))
    store.append([event_row(1), event_row(2)])
    done = event_row(1)._replace(version=2, repair_ms=8.5)
    store.publish(second._replace(records={"order/B": "4", "order/Z": "5", "order/M": None}, settled=[done]))
    assert store.history.find_events(["e1", "e9"]) == {"e1": done}
    store.close()

    stored = reopened(url)
    assert list(stored.records.items()) == [("now", 0.0), ("order/Z", 5), ("order/A", 2), ("order/B", 4)]
    assert (stored.plan, stored.pending, stored.last_number) == (plans[1], [event_row(2)], 2)


def test_any_text_and_large_numbers_survive_the_bulk_statements(store, url):
    odd = "Ö \"\\ \x1f 🙂 '); --"
    *_, last = publications(successive_plans(1))
    store.append([event_row(2**40)])
    done = event_row(2**40)._replace(version=1, repair_ms=1234.7, set_aside=odd)
    records = {f"order/{odd}": json.dumps([odd, "\0"]), "now": "12"}
    store.publish(last._replace(row=last.row._replace(version=2**20), records=records, settled=[done]))
    assert store.history.events(1) == [done]
    store.close()
    assert reopened(url).records == {f"order/{odd}": [odd, "\0"], "now": 12}


def test_an_events_effect_is_kept_with_it_and_in_a_backup(store, url, tmp_path):
    effects = [Effect(), Effect("Ä is not on hold"), Effect(book=BookCounts(1, 0, 2))]
    rows = [event_row(n)._replace(effect=effect) for n, effect in enumerate(effects, 1)]
    store.publish(next(iter(publications(successive_plans(1)))))
    store.append(rows)
    assert store.history.events(9) == rows
    back_up(url, tmp_path / "backup")
    restore(tmp_path / "backup", restored := database_url(tmp_path / "restored"))
    assert reopened(restored).pending == rows


def test_an_event_is_retracted_while_a_retraction_of_it_stands(store):
    def retract(number, other, **more):
        store.append([event_row(number)._replace(kind="retract", body=f'{{"event":"e{other}"}}', **more)])
        return store.history.retracted(1)

    store.append([event_row(1)])
    assert retract(2, 1) == {"e1": "e2"}
    assert retract(3, 2) == {"e2": "e3"}
    assert retract(4, 1, set_aside="it could not be planned") == {"e2": "e3"}
    assert retract(5, 3) == {"e1": "e2", "e3": "e5"}
    assert store.history.find_with_retracted(["e5", "e9"]).keys() == {"e5", "e3", "e2", "e1"}


def test_events_are_found_by_their_version(store):
    versions = [2, 2, 3, 5, 5, 5, None]
    store.append([event_row(n)._replace(version=version) for n, version in enumerate(versions, 1)])
    found = [[row.number for row in store.history.events_of(version)] for version in range(1, 7)]
    assert found == [[], [1, 2], [3], [], [4, 5, 6], []]
    assert [row.number for row in store.history.events(9, after_version=3)] == [4, 5, 6, 7]


def test_a_publication_is_all_or_nothing_and_can_be_repeated(store):
    first, second = publications(successive_plans(2))
    store.publish(first)
    store.append([event_row(1)])
    with pytest.raises(StoreError):
        store.publish(second._replace(adopted=[event_row(1)]))
    assert store.history.plan(2) is None
    store.publish(second)
    store.publish(second)
    assert [summary.version for summary in store.history.summaries(99, 10)] == [2, 1]


def test_pruning_keeps_every_version_that_was_in_force_since_the_given_time(store):
    plans = list(successive_plans(150, orders=8))
    for publication in publications(plans):
        store.publish(publication)
    while store.apply(partial(prune_versions, before=100.5)):
        pass
    assert store.history.plan(1) is None
    assert [store.history.plan(n) for n in (100, 101, 150)] == [plans[99], plans[100], plans[149]]
    while store.apply(partial(prune_versions, before=1e9)):
        pass
    assert store.history.plan(150) == plans[149]


def test_the_last_change_of_an_order_is_found_far_back(store):
    plans = list(successive_plans(230, orders=400))
    for publication in publications(plans):
        store.publish(publication)
    newest = {plan.changes[0].order: plan for plan in plans[1:]}
    order, plan = min(newest.items(), key=lambda item: item[1].version)
    summary, changes = store.history.last_changes(order, 1, 230)
    assert (summary.version, changes) == (plan.version, plan.changes)
    assert store.history.last_changes("Ö", 1, 230) is None


def test_a_second_service_is_refused_until_the_first_is_killed(url):
    script = (
        "import sys, sqlalchemy; from millwise.journal.store import Store;"
        "store = Store(sqlalchemy.make_url(input())); store.open(); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as first:
        print(url.render_as_string(hide_password=False), file=first.stdin, flush=True)
        assert first.stdout.readline()
        with pytest.raises(StateTakenError, match="another service"):
            reopened(url)
        first.send_signal(signal.SIGKILL)
        assert reopened(url) is None


def test_a_state_from_a_newer_release_is_refused(store, url):
    store.close()
    with existing_state(url) as engine, engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '999'"))
    with pytest.raises(InputError, match="newer Millwise"):
        reopened(url)


def test_no_error_repeats_the_password(tmp_path):
    with pytest.raises(StoreError) as unreachable:
        reopened(database_url(tmp_path, f"postgresql://mill:{PASSWORD}@127.0.0.1:{free_port()}/plant"))
    assert PASSWORD not in str(unreachable.value)
    for malformed in (f"mysql://m:{PASSWORD}@h/p", f"postgresql://m:a@{PASSWORD}@h/p", PASSWORD):
        with pytest.raises(InputError) as refused:
            database_url(tmp_path, malformed)
        assert PASSWORD not in str(refused.value)


def test_a_backup_of_a_running_service_restores_into_either_database(store, url, postgres, tmp_path):
    plans = list(successive_plans(5))
    for publication in publications(plans):
        store.publish(publication)
    store.append([event_row(1)])
    assert back_up(url, tmp_path / "backup") == 5
    for target in (database_url(tmp_path / "new"), database_url(tmp_path, postgres.new_database())):
        assert restore(tmp_path / "backup", target) == 5
        stored = reopened(target)
        assert (stored.plan, stored.pending) == (plans[-1], [event_row(1)])
        with pytest.raises(InputError, match="holds a state already"):
            restore(tmp_path / "backup", target)
    with pytest.raises(InputError, match="exists already"):
        back_up(url, tmp_path / "backup")


def test_a_backup_passes_through_a_pipe_and_one_that_is_cut_short_is_refused(store, url, tmp_path):
    def run(command, place, data=None):
        arguments = [command, "-", "--database", place.render_as_string(hide_password=False)]
        return CliRunner().invoke(millwise, arguments, input=data)

    plans, target = list(successive_plans(2)), database_url(tmp_path / "new")
    for publication in publications(plans):
        store.publish(publication)
    written = run("backup", url)
    assert "up to version 2" in written.stderr
    assert (
        "standard input: is not a Millwise backup"
        in run("restore", target, written.stdout_bytes[:-4096]).stderr
    )
    assert run("restore", target, written.stdout_bytes).exit_code == 0
    assert reopened(target).plan == plans[1]


@pytest.mark.parametrize("content", [b"", b"id,route\n" * 500])
def test_what_is_no_backup_or_no_state_is_refused_and_nothing_is_made(content, tmp_path):
    (tmp_path / "wrong").write_bytes(content)
    with pytest.raises(InputError, match="not a Millwise backup"):
        restore(tmp_path / "wrong", database_url(tmp_path / "state"))
    with pytest.raises(InputError, match="no Millwise state"):
        back_up(database_url(tmp_path / "state"), tmp_path / "backup")
    assert [path.name for path in tmp_path.iterdir()] == ["wrong"]
