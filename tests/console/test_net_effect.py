"""Which version the header compares with, on random histories."""

from random import Random

from millwise.console.net_effect import Baselines
from millwise.journal.rows import Summary
from millwise.plant.cost import Kpis
from millwise.plant.plan import Cause

# The cause, its event's kind, the orders that it moves and makes late, and whether it counts.
QUIET = [
    ("improvement", None, 4, -1, False),
    ("clock", None, 0, 1, False),
    ("events", "operation_finished", 0, 0, False),
]
EVENTS = [
    ("events", "line_down", 0, 0, True),
    ("events", "operation_started", 1, 0, True),
    ("events", "operation_progressed", 0, 1, True),
    ("adopted", None, 0, 0, True),
]


class History:
    def __init__(self, random, first):
        self.kept, self.counting, self.read, late = [], [], 0, 500
        for version in range(first, first + 400):
            kind, event, moved, more, counts = random.choice(EVENTS if random.random() < 0.01 else QUIET)
            late += more
            cause = Cause(kind, (event,) if event else ())
            self.kept.append(Summary(version, 0, 0, cause, Kpis(0, 0, late, 0, {}), moved, 0))
            self.counting += [version] if counts and version > first else []

    async def summaries(self, before, count):
        page = [summary for summary in reversed(self.kept) if summary.version < before][:count]
        self.read += len(page)
        return page

    async def event_kinds(self, ids):
        return {key: key for key in ids}


async def test_it_is_the_one_before_the_last_event_that_mattered_or_else_the_oldest_kept():
    for seed in range(20):
        random, baselines = Random(seed), Baselines()
        history = History(random, first=7)
        assert await baselines.of(history, 6) is None
        for version in random.sample(range(7, 407), 30):
            before, event = await baselines.of(history, version)
            last = max((v for v in history.counting if v <= version), default=None)
            assert (before.version, event and event.version) == (last - 1 if last else 7, last)


async def test_each_new_version_costs_one_short_reading():
    history, baselines = History(Random(0), first=1), Baselines()
    for version in range(1, 401):
        await baselines.of(history, version)
    assert history.read <= 2 * 400
