"""What travels and what is stored is equal to the whole, and is bounded by the change."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from millwise.coordination.agent.messages import Action, Step, Task, View
from millwise.coordination.facts import Facts, Situation
from millwise.coordination.state.routing import Routing
from millwise.delta.v1 import delta_pb2 as pb
from millwise.journal.packing import pack, unpack_plan
from millwise.plant.calendar import Calendar, Span
from millwise.plant.cost import Kpis
from millwise.plant.plan import Change, Plan, Report
from millwise.plant.schedule import Activity, Operation, Schedule
from millwise.runtime.agents.tasks import TaskReceiver, TaskSender
from millwise.runtime.delta.schedules import patched_schedule, schedule_delta
from millwise.runtime.delta.situations import no_situation, patched_situation, situation_delta
from tests.coordination.plants import book, row, two_stages

PLANT = two_stages()
times = st.sampled_from([0.0, 0.1, 1 / 3, 7.0, float("inf")])
details = st.sampled_from([{}, {"tanks": {"top": "T1"}}, {"group": 2, "share": 0.1}])
names, lines = st.sampled_from("abcdefÖ"), st.sampled_from("LM")
operations = st.tuples(
    names, st.just("s"), lines, times, times, times, times, st.none() | names, details, st.integers(0, 1)
).map(lambda fields: Operation(*fields))
activities = st.builds(
    Activity, st.just("s"), lines, st.just("setup"), times, times, st.none() | names, details
)


def sent(message):
    return type(message).FromString(message.SerializeToString())


@given(st.lists(operations, max_size=30), st.lists(activities, max_size=8), st.data())
def test_any_schedule_comes_back_exactly_from_any_base(some, setups, data):
    def draw():
        kept = [[work for work in works if data.draw(st.integers(0, 5))] for works in (some, setups)]
        return Schedule.of(*kept, data.draw(st.sampled_from([{}, {"u": "too wide"}])))

    here = there = Schedule()
    for schedule in (draw(), draw(), draw()):
        there.operations_of("a")  # so that its indexes are patched, and not made anew
        here, there = schedule, patched_schedule(there, sent(schedule_delta(schedule, here)))
        assert there == here and list(there.blocks) == list(here.blocks)
        for order in "abcdefÖ":
            assert sorted(there.operations_of(order), key=repr) == sorted(here.operations_of(order), key=repr)


def situation_of(count):
    """Each order on one line, in casts of ten."""
    orders = book(PLANT, **{f"{n:05}": row(route="first") for n in range(count)})
    work = [
        Operation(o.id, "first", "A1", 60.0 * n, 60.0 * n + 50, campaign=f"C{n // 10}")
        for n, o in enumerate(orders)
    ]
    setups = [Activity("first", "A1", "setup", op.start - 5, op.start, op.order) for op in work[::10]]
    casts = [{"line": "A1", "campaign": op.campaign, "end": op.end} for op in work[::10]]
    plan = Plan(
        0.0, {"first": Schedule(work, setups)}, Kpis(1.0, 0.0, 0, 0.0, {}), {"first": Report(1.0, {}, casts)}
    )
    return Situation(Facts.of(PLANT, orders), plan)


def with_one_change(situation):
    """As rows that are equal to the earlier ones but other objects, which is how an optimiser gives them."""
    facts, plan = situation
    schedule, casts = plan.schedules["first"], [dict(cast) for cast in plan.reports["first"].campaigns]
    work = [op._replace(end=op.end + 1.5 * (n == 50)) for n, op in enumerate(schedule.operations)]
    casts[5]["end"] += 1.5
    entries = {**facts.entries, "00050": replace(facts.entries["00050"], delayed_until=9.0)}
    plan = replace(
        plan,
        version=2,
        schedules={"first": Schedule(work, schedule.activities)},
        reports={"first": Report(2.0, {}, casts)},
        changes=(Change("00050", "first", "time", 1.5),),
    )
    return Situation(replace(facts, entries=entries), plan)


def bytes_for_one_change(count):
    """To the gateway, into the journal, and to an agent; each must give the whole."""
    first = situation_of(count)
    second, held = (
        with_one_change(first),
        patched_situation(no_situation(PLANT), sent(situation_delta(first, no_situation(PLANT)))),
    )
    assert not held.plan.schedules["first"].blocks["A1"].operation_table.has_rows
    delta = sent(situation_delta(second, first))
    arrived = patched_situation(held, delta)
    assert (held, arrived) == (first, second)
    pairs = zip(*(s.plan.schedules["first"].operations for s in (held, arrived)), strict=True)
    assert [new.order for old, new in pairs if old is not new] == ["00050"]
    assert [key for key, entry in arrived.facts.entries.items() if entry is not held.facts.entries[key]] == [
        "00050"
    ]

    whole, stored = pack(held, None, whole=True).publication, pack(arrived, delta, whole=False).publication
    assert unpack_plan([whole.row, stored.row]) == second.plan
    row_bytes = len(stored.row.summary + stored.row.changes + stored.row.body)

    routing, sender, receiver = Routing(PLANT), TaskSender(), TaskReceiver("first", PLANT.stages["first"])
    calendars = {"A1": Calendar.of(Span(1e6 + 9 * n, 1e6 + 9 * n + 1) for n in range(count // 10))}
    for facts, plan in (first, second):
        visits = {key: routing.itinerary(entry).visits["first"] for key, entry in facts.entries.items()}
        schedule = plan.schedules["first"]
        task = Task(
            1, View(0.0, visits, calendars, schedule), schedule, Step(Action.FOLLOW), PLANT.objective, (), ()
        )
        request = sent(sender.pack(task, {}))
        assert receiver.unpack(request) == task
        sender.answered(task, request, schedule)
    return delta.ByteSize(), row_bytes + sum(map(len, stored.records.values())), request.ByteSize()


def test_one_changed_operation_costs_the_same_among_6000_as_among_120():
    for few, many in zip(bytes_for_one_change(120), bytes_for_one_change(6000), strict=True):
        assert many <= few + 10 and many < 1000


def test_new_times_travel_without_the_other_fields():
    base = situation_of(500).plan.schedules["first"]
    later = [op._replace(start=op.start + 1, end=op.end + 1) for op in base.operations[100:]]
    (block,) = schedule_delta(Schedule([*base.operations[:100], *later], base.activities), base).blocks
    assert (set(block.operations.edits.values), block.operations.edits.count) == ({"start", "end"}, 400)
    assert not block.operations.added.count and not block.HasField("activities")


def test_stored_rows_that_lack_a_newer_field_get_its_default():
    schedule = situation_of(3).plan.schedules["first"]
    delta = pb.ScheduleDelta.FromString(schedule_delta(schedule, Schedule()).SerializeToString())
    for name in ("paused_min", "details"):
        del delta.blocks[0].operations.added.values[name]
    assert patched_schedule(Schedule(), delta) == schedule
