"""Turns what is done of each order into statements."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from millwise.coordination.effects.statements import with_log
from millwise.coordination.facts import Planned, Statement
from millwise.coordination.going_live.moments import A_MOMENT, Moments
from millwise.coordination.state.revision import Revision
from millwise.plant.calendar import Calendar
from millwise.plant.done import Done, Reached, Step
from millwise.plant.errors import Fault, InputError
from millwise.plant.order import Order

_DAY_MIN = 24 * 60.0


def put_orders(revision: Revision, done: Done, moments: Moments) -> None:
    steps: dict[str, list[Step]] = defaultdict(list)
    for step in done.steps:
        steps[step.order].append(step)
    names = dict.fromkeys([*steps, *done.reached, *sorted(done.held)])
    _check_book(revision, done, list(names))
    long_ago, openers = _long_ago(revision, done, moments), _openers(revision, done)
    for name in names:
        entry, reached = revision.entries[name], done.reached.get(name, ())
        log = [
            *_passed(revision, entry.order, reached, steps[name], long_ago),
            *_unseen_steps(revision, entry.order, reached, steps[name], long_ago),
        ]
        for step in steps[name]:
            planned = opening(step) if step[:3] in openers else None
            log += (said._replace(planned=planned) for said in _reports(revision, step, moments))
        if name in done.held:
            log.append(Statement("quality_hold", "", long_ago))
        revision.put(with_log(revision, entry, log))


def timed_reports(step: Step) -> Iterator[Statement]:
    for kind, time in (("operation_started", step.start), ("operation_finished", step.end)):
        if time is not None:
            yield _report(step, kind, time)


def opening(step: Step) -> Planned:
    """Makes the step begin a campaign, if the times leave room for a change."""
    return Planned(step.stage, step.line, step.number, 0.0, None, None, opens=True, running=False)


def _report(step: Step, kind: str, at: float) -> Statement:
    said = Statement(kind, "", at, stage=step.stage, line=step.line, number=step.number)
    return said._replace(campaign=step.campaign, details=step.details or None)


def _check_book(revision: Revision, done: Done, names: Sequence[str]) -> None:
    routes = {name: entry.route for name, entry in revision.entries.items()}
    visits = [step[:2] for step in done.steps]
    visits += ((name, visit.stage) for name, reached in done.reached.items() for visit in reached)
    strangers = [name for name in names if name not in routes]
    strangers += (name for name, stage in visits if stage not in routes.get(name, ()))
    if strangers := strangers + sorted(done.gone & routes.keys()):
        raise InputError(Fault(f"was loaded for another order book: {strangers[0]} differs", "done"))


def _spec(revision: Revision, step: Step) -> object:
    return revision.entries[step.order].order.specs[step.stage]


def _reports(revision: Revision, step: Step, moments: Moments) -> Iterator[Statement]:
    """Work that is under way is so until now, even if it should have ended by its usual length."""
    yield from timed_reports(step)
    if step.end is not None:
        return
    calendar, history = revision.calendar(step.line), revision.routing.histories[step.stage]
    left_min = calendar.work(moments.said_at, moments.running_until)
    if step.remaining_min is not None:
        left_min = max(left_min, calendar.work(moments.said_at, moments.as_of) + step.remaining_min)
    elif step.start is not None:
        minutes = history.minutes(_spec(revision, step), step.line, step.number, step.details)
        if calendar.finish(step.start, minutes) >= moments.running_until:
            return
    # Of equal times it comes after its own start, and else before the events that follow the file.
    progress = _report(step, "operation_progressed", moments.said_at)
    yield progress._replace(timed=step.start == moments.said_at, amount=left_min)


def _passed(
    revision: Revision, order: Order, reached: Sequence[Reached], steps: Sequence[Step], long_ago: float
) -> Iterator[Statement]:
    route = order.route
    whole = max((route.index(visit.stage) + (visit.steps is None) for visit in reached), default=0)
    timed = {
        step.stage for step in steps if route.index(step.stage) == whole - 1 and _is_last(revision, step)
    }
    for stage in route[:whole]:
        if stage not in timed:
            yield Statement("passed", "", long_ago, stage=stage)
    for stage, _, end in reached:
        if end is not None and stage != route[-1] and route.index(stage) == whole - 1:
            arrival = end + revision.plant.stages[stage].transfer_min
            if arrival > revision.now:
                yield Statement("material_delayed", "", long_ago, end=arrival)


def _is_last(revision: Revision, step: Step) -> bool:
    return step.number + 1 == revision.plant.stages[step.stage].operation_count(_spec(revision, step))


def _unseen_steps(
    revision: Revision, order: Order, reached: Sequence[Reached], steps: Sequence[Step], long_ago: float
) -> Iterator[Statement]:
    """A stage goes on after the operations that have begun, so those without times get some.

    They lie before all other work and in campaigns of their own, and so wear nothing that is in use.
    """
    for stage in order.route:
        numbers = [step.number for step in steps if step.stage == stage]
        counts = [visit.steps for visit in reached if visit.stage == stage and visit.steps]
        history, spec = revision.routing.histories[stage], order.specs[stage]
        for number in range(min(numbers) if numbers else max(counts, default=0)):
            lines = (*history.settings.fitting(spec), *history.settings.resources)
            line = next(name for name in lines if number in history.numbers_on(spec, name))
            name = "-".join(["earlier", *map(str, history.details(spec, number).values())])
            time = long_ago + number * A_MOMENT
            yield from timed_reports(Step(order.id, stage, number, line, time, time, None, name, {}))


def _openers(revision: Revision, done: Done) -> set[tuple[str, str, int]]:
    """The first timed step of each kind on each line."""
    first: dict[object, Step] = {}
    for step in sorted(
        done.steps, key=lambda step: next((t for t in (step.start, step.end) if t is not None), 1e18)
    ):
        details = revision.routing.histories[step.stage].details(_spec(revision, step), step.number)
        first.setdefault((step.line, *details.values()), step)
    return {step[:3] for step in first.values()}


def _long_ago(revision: Revision, done: Done, moments: Moments) -> float:
    """A time after which every step and its cooling had room. Work in a stop would end that stop."""
    longest_min = max(
        (
            revision.plant.stages[stage].least_minutes(revision.entries[name].order.specs[stage])
            for name, stage in {
                *(step[:2] for step in done.steps if step.number),
                *(
                    (name, visit.stage)
                    for name, reached in done.reached.items()
                    for visit in reached
                    if visit.steps
                ),
            }
        ),
        default=0.0,
    )
    time = min([moments.now, *done.times]) - max(2 * longest_min, _DAY_MIN) - 1
    spans = (
        span
        for line in revision.plant.stage_of
        for span in revision.calendar(line).between(time - 400 * _DAY_MIN, time + 1)
    )
    for span in reversed(Calendar.of(spans).spans):
        if span.start <= time + 1 and time - 1 <= span.end:
            time = span.start - 2
    return time
