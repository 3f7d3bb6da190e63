"""Facts and their plan as a difference from a base, or whole."""

from typing import NamedTuple

import orjson

from millwise.coordination.facts import Facts, Situation
from millwise.coordination.facts.records import changed_records, with_records
from millwise.delta.v1 import delta_pb2 as pb
from millwise.plant.plant import Plant
from millwise.runtime.delta.plans import NO_PLAN, patched_plan, plan_delta

_SMALL_BYTES = 8_000


class NextVersion(NamedTuple):
    """A new situation, with its delta against the one that it was made from."""

    situation: Situation
    delta: pb.SituationDelta


def is_large(delta: pb.SituationDelta) -> bool:
    """Whether to work on it in a thread, so that acknowledgements do not wait."""
    return delta.ByteSize() > _SMALL_BYTES


def no_situation(plant: Plant) -> Situation:
    """The base of a whole situation."""
    return Situation(Facts(plant, {}), NO_PLAN)


def situation_delta(situation: Situation, base: Situation) -> pb.SituationDelta:
    records = [
        pb.Record(key=key, json="" if record is None else orjson.dumps(record, default=float).decode())
        for key, record in changed_records(situation.facts, base.facts).items()
    ]
    plan = None if situation.plan is base.plan else plan_delta(situation.plan, base.plan)
    return pb.SituationDelta(records=records, plan=plan)


def patched_situation(base: Situation, delta: pb.SituationDelta) -> Situation:
    plan = patched_plan(base.plan, delta.plan) if delta.HasField("plan") else base.plan
    records = {record.key: orjson.loads(record.json) if record.json else None for record in delta.records}
    return Situation(with_records(base.facts, records, plan), plan)
