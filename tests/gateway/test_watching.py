from contextlib import aclosing

import pytest

from millwise.gateway.refusals import NotKeptError
from tests.gateway.services import at_work, send, until


async def disturb(service, numbers):
    for n in numbers:
        await send(service, f"e{n}", "material_delayed", order="Z", until=200 + n)


async def test_a_watcher_that_does_not_read_holds_up_nobody_and_misses_nothing(service):
    async with aclosing(service.versions.watch()) as updates:
        assert (await anext(updates)).summary.version == 1
        await disturb(service, range(70))
        seen = [await anext(updates) for _ in range(70)]
    assert [update.summary.cause.event_ids for update in seen] == [(f"e{n}",) for n in range(70)]
    assert all(update.changes and not update.reload for update in seen)
    assert service.versions.watchers == 0


async def test_any_earlier_version_is_served_as_it_was_and_watching_resumes_after_a_restart(url):
    async with at_work(url) as service:
        await disturb(service, [0])
        second = service.situation.plan
        await disturb(service, [1, 2])
    async with at_work(url) as service, aclosing(service.versions.watch(after=1)) as updates:
        assert [(await anext(updates)).summary.version for _ in range(3)] == [2, 3, 4]
        assert (await service.versions.plan(2)).schedules == second.schedules
        assert [summary.version for summary in await service.versions.summaries(before=4, count=2)] == [3, 2]
        with pytest.raises(NotKeptError, match="does not exist"):
            await service.versions.plan(5)


async def test_a_watcher_is_told_to_reload_if_its_versions_are_gone_or_never_were(sqlite):
    for n in range(2):  # each start stores its first version whole, and pruning goes by those
        async with at_work(sqlite) as service:
            await disturb(service, [2 * n, 2 * n + 1])
    async with at_work(sqlite, keep_versions_h=0) as service:
        await disturb(service, [9])
        await until(lambda: not service.backlog)
        with pytest.raises(NotKeptError, match="no longer kept"):
            await service.versions.plan(2)
        for after in (1, 99):
            async with aclosing(service.versions.watch(after)) as updates:
                update = await anext(updates)
            assert (update.reload, update.summary.version) == (True, 6)
