from datetime import timedelta

import pytest

from millwise.gateway.access import LOCAL, Caller, Role
from millwise.gateway.planner.undoing import decisions_of, undo
from millwise.gateway.refusals import ConflictError, ForbiddenError, NotRetractableError, OvertakenError
from millwise.plant.events import read_event
from millwise.stages.common.sample import START
from tests.coordination.plants import row
from tests.gateway.services import at_work, event, send, start_of

OPERATOR = Caller("olga", Role.OPERATOR)


def sequence(service):
    return "".join(op.order for op in service.situation.plan.schedules["first"].operations)


async def test_undoing_walks_back_through_ones_own_actions_also_after_a_restart(url):
    async with at_work(url) as service:
        first = service.situation.plan
        await send(service, "m1", "resequence", line="A1", orders=["Z"], next=True)
        await send(service, "c1", "order_cancelled", order="X")
        await send(service, "m2", "resequence", line="A1", orders=["Y", "Z"])
        assert (await undo(service, LOCAL, "u1")).text == "a running order for A1"
    async with at_work(url) as service:
        seen = [((await undo(service, LOCAL, key)).event_id, sequence(service)) for key in ("u2", "u3")]
        assert seen == [("c1", "ZXY"), ("m1", "XYZ")]
        assert service.situation.plan.schedules == first.schedules
        assert service.situation.plan.cause.text == "undone: Z to run next on A1"
        with pytest.raises(NotRetractableError, match="local has nothing left to undo"):
            await undo(service, LOCAL, "u4")


async def test_a_repeat_undoes_nothing_more_and_an_undoing_can_be_undone(service):
    await send(service, "d1", "line_down", line="A1", until=30)
    await send(service, "m1", "resequence", line="A1", orders=["Z"], next=True)
    once, again = await undo(service, LOCAL, "u1"), await undo(service, LOCAL, "u1")
    assert (
        again == once._replace(receipt=once.receipt._replace(duplicate=True)) and start_of(service, "X") == 30
    )
    with pytest.raises(ConflictError):
        await undo(service, LOCAL, "d1")
    await undo(service, LOCAL, "u2", version=once.receipt.version)
    assert sequence(service) == "ZXY"
    assert (await undo(service, LOCAL, "u3")).event_id == "m1"


async def test_undoing_an_older_action_leaves_the_later_ones_in_force(service):
    stop = await send(service, "d1", "line_down", line="A1", until=30)
    await send(service, "m1", "resequence", line="A1", orders=["Z"], next=True)
    await undo(service, LOCAL, "u1", version=stop.version)
    assert start_of(service, "Z") == 0
    with pytest.raises(NotRetractableError, match="nothing left"):
        await undo(service, LOCAL, "u2", "d1")


async def test_an_adoption_is_undone_with_its_events(service):
    documents = event("a", "order_added", order="N", fields=row(10)), event("b", "order_cancelled", order="Y")
    preview = await service.questions.what_if(list(map(read_event, documents)), LOCAL, 0.0)
    await service.questions.adopt(preview.id, LOCAL)
    await send(service, "r1", "operation_started", order="X", stage="first", line="A1", at=0)
    await undo(service, LOCAL, "u1", f"adopt-{preview.id}")
    assert sequence(service) == "XYZ" and service.situation.plan.operations[0].reported


async def test_an_operator_undoes_her_own_stop_but_no_planners_move(service):
    await service.submit(event("d1", "line_down", line="A1", until=30), OPERATOR, wait=True)
    await send(service, "m1", "resequence", line="A1", orders=["Z"], next=True)
    for attempt in (undo(service, OPERATOR, "u1", "m1"), decisions_of(service, OPERATOR, 1)):
        with pytest.raises(ForbiddenError):
            await attempt
    with pytest.raises(ForbiddenError):
        await service.submit(event("m2", "resequence", line="A1", orders=["Y"], next=True), OPERATOR)
    assert (await undo(service, OPERATOR, "u1")).event_id == "d1" and start_of(service, "Z") == 0


async def test_going_back_keeps_the_facts_and_drops_the_later_moves(service):
    moved = await send(service, "m1", "resequence", line="A1", orders=["Y", "X"])
    await undo(service, LOCAL, "u1")
    await send(service, "m2", "resequence", line="A1", orders=["Z"], next=True)
    await send(service, "d1", "line_down", line="A1", until=30)
    preview = await decisions_of(service, LOCAL, moved.version)
    assert sequence(service)[0] == "Z"
    await service.questions.adopt(preview.id, LOCAL)
    assert (sequence(service), start_of(service, "Y")) == ("YXZ", 30)
    assert [key for key, entry in service.situation.facts.entries.items() if entry.places] == ["X", "Y"]
    _, _, found = await service.versions.compare(1, 0)
    assert found.become_late == ["X", "Z"] and not found.become_on_time
    assert sum(change.moved for change in found.changes if change.stage == "first") == 1


async def test_an_adopted_promise_gives_the_promised_end(service):
    promise, preview = await service.questions.promise("N", row(), LOCAL, 0.05)
    await service.questions.adopt(preview.id, LOCAL)
    plan = service.situation.plan
    assert plan.schedules["second"].by_order["N"][0].end == promise.end
    assert plan.schedules == preview.situation.plan.schedules and promise.added_cost == plan.kpis.cost > 0


async def test_a_promise_that_time_has_overtaken_is_not_adopted(sqlite):
    minutes = [0]
    async with at_work(sqlite, clock=lambda: START + timedelta(minutes=minutes[0]), tick_s=1000) as service:
        _, preview = await service.questions.promise("N", row(width_mm=900), LOCAL, 0.05)
        minutes[0] = 100
        with pytest.raises(OvertakenError, match="can no longer be kept"):
            await service.questions.adopt(preview.id, LOCAL)
        assert "N" not in service.situation.facts.entries
