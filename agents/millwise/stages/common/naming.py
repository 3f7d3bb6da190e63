"""Names for campaigns that stay the same from one plan to the next, where the campaign does."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count

from millwise.plant.schedule import Schedule


def new_campaign(line: str, number: int) -> str:
    """A working name for an optimiser's new campaign. It differs from every published name."""
    return f"{line}-new{number}"


def keep_names(schedule: Schedule, published: Schedule, now: float) -> Schedule:
    """Names each campaign not yet begun after the published one that it shares most with, else anew."""
    before = {(op.order, op.number): op for op in published.operations if op.campaign}
    names: dict[tuple[str, str], str] = {}
    for line, operations in schedule.by_line.items():
        begun = {op.campaign for op in operations if op.campaign and op.has_begun(now)}
        coming = [op for op in operations if op.campaign and op.campaign not in begun]
        shared = Counter(
            (str(op.campaign), str(old.campaign))
            for op in coming
            if (old := before.get((op.order, op.number))) and old.line == line
        )
        taken = set(begun)
        for (working, name), _ in shared.most_common():
            if (line, working) not in names and name not in taken:
                names[line, working] = name
                taken.add(name)
        fresh = unused_names(line, {*begun, *(op.campaign or "" for op in published.by_line.get(line, ()))})
        for op in coming:
            if (line, op.campaign) not in names:
                names[line, str(op.campaign)] = next(fresh)
    renamed = {key: name for key, name in names.items() if key[1] != name}
    if not renamed:
        return schedule
    operations = [
        op._replace(campaign=renamed[key]) if (key := (op.line, op.campaign or "")) in renamed else op
        for op in schedule.operations
    ]
    return Schedule(operations, schedule.activities, schedule.unplanned)


def unused_names(line: str, used: Iterable[str]) -> Iterator[str]:
    """Lasting names for the line's next campaigns."""
    numbers = (int(tail) for name in used if (tail := name.rpartition("-")[2]).isdecimal())
    return (f"{line}-{number}" for number in count(max(numbers, default=0) + 1))
