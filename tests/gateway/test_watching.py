from contextlib import aclosing

import pytest

from millwise.gateway.refusals import NotKeptError
from tests.gateway.desks import at_work, send, until


async def disturb(desk, numbers):
    for n in numbers:
        await send(desk, f"e{n}", "material_delayed", order="Z", until=200 + n)


async def test_a_watcher_that_does_not_read_holds_up_nobody_and_misses_nothing(desk):
    async with aclosing(desk.versions.watch()) as updates:
        assert (await anext(updates)).summary.version == 1
        await disturb(desk, range(70))
        seen = [await anext(updates) for _ in range(70)]
    assert [update.summary.cause.event_ids for update in seen] == [(f"e{n}",) for n in range(70)]
    assert all(update.changes and not update.reload for update in seen)
    assert desk.versions.watchers == 0


async def test_any_earlier_version_is_served_as_it_was_and_watching_resumes_after_a_restart(url):
    async with at_work(url) as desk:
        await disturb(desk, [0])
        second = desk.situation.plan
        await disturb(desk, [1, 2])
    async with at_work(url) as desk, aclosing(desk.versions.watch(after=1)) as updates:
        assert [(await anext(updates)).summary.version for _ in range(3)] == [2, 3, 4]
        assert (await desk.versions.plan(2)).schedules == second.schedules
        assert [its.version for its in await desk.versions.summaries(before=4, count=2)] == [3, 2]
        with pytest.raises(NotKeptError, match="does not exist"):
            await desk.versions.plan(5)


async def test_a_watcher_is_told_to_reload_if_its_versions_are_gone_or_never_were(sqlite):
    for n in range(2):  # each start stores its first version whole, and pruning goes by those
        async with at_work(sqlite) as desk:
            await disturb(desk, [2 * n, 2 * n + 1])
    async with at_work(sqlite, keep_versions_h=0) as desk:
        await disturb(desk, [9])
        await until(lambda: not desk.backlog)
        with pytest.raises(NotKeptError, match="no longer kept"):
            await desk.versions.plan(2)
        for after in (1, 99):
            async with aclosing(desk.versions.watch(after)) as updates:
                update = await anext(updates)
            assert (update.reload, update.summary.version) == (True, 6)
