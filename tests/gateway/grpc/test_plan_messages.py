from dataclasses import replace

from millwise.gateway.grpc.plan_messages import PlanMessages
from millwise.gateway.grpc.to_proto import Messages
from millwise.plant.schedule import Schedule
from tests.coordination.plants import two_stages
from tests.journal.plans import successive_plans


def test_a_plan_made_from_the_one_before_is_the_same_as_one_made_anew():
    messages = Messages(two_stages().timeline)
    kept, plans = PlanMessages(messages), list(successive_plans(4))
    others = {
        "details": {"group": 99},
        "campaign": "C-2",
        "number": 1,
        "paused_min": 2.0,
        "reported": 2,
        "line": "M",
    }
    for field, value in others.items():
        schedule = plans[-1].schedules["a"]
        changed = Schedule([op._replace(**{field: value}) for op in schedule.operations], schedule.activities)
        plans.append(replace(plans[-1], schedules={"a": changed}))
    for plan in plans:
        assert kept.response(plan, stale=False).plan == messages.plan(plan)
