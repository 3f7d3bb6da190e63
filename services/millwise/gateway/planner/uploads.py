"""What a planner's file would do: a new order book, or a running order."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from millwise.coordination.facts import Situation
from millwise.coordination.queries.book_review import BookReview, review_book
from millwise.coordination.sequencing.arranging import Lines
from millwise.coordination.sequencing.chains import key_of
from millwise.coordination.state.pins import PinError
from millwise.files.notices import collected_notes
from millwise.files.order_book import parse_orders
from millwise.files.plans.running_order import Listed, parse_running_order
from millwise.gateway.access import Caller, Role
from millwise.gateway.planning.questions import Preview
from millwise.gateway.plant_service import PlantService
from millwise.plant.errors import Fault
from millwise.plant.events import BookReplaced, Pin, Resequence
from millwise.plant.plan import INTERNAL


class Upload(NamedTuple):
    orders: int
    review: BookReview
    notes: list[str]
    """What was assumed in reading the file, and what is odd about it."""

    def document(self) -> dict[str, Any]:
        """With the fields of the contract's answer."""
        counts, cancelled, overwritten, is_large = self.review
        found = {"counts": counts._asdict(), "overwritten": [edit._asdict() for edit in overwritten]}
        return {
            "orders": self.orders,
            "cancelled": cancelled,
            "is_large": is_large,
            "notes": self.notes,
            **found,
        }


async def review_upload(service: PlantService, caller: Caller, data: bytes, name: str) -> Upload:
    caller.require(Role.PLANNER, "loading an order book")
    situation, now = await service.questions.caught_up(), service.questions.now()

    def review() -> Upload:
        with collected_notes() as notes:
            rows = {order.id: dict(order.fields) for order in parse_orders(service.plant, data, name)}
        return Upload(len(rows), review_book(situation, BookReplaced(id="review", orders=rows), now), notes)

    return await service.versions.render(review)


async def preview_running_order(service: PlantService, caller: Caller, data: bytes, name: str) -> Preview:
    """The plan with the fewest moves that give each line the file's order."""
    caller.require(Role.PLANNER, "a running order")
    situation = await service.questions.caught_up()
    orders = [entry.order for key, entry in situation.facts.entries.items() if INTERNAL not in key]

    def read() -> tuple[Lines, list[Pin | Resequence]]:
        lines = _lines(situation, parse_running_order(service.plant, orders, data, name, with_done=True))
        return lines, list(_events(situation, lines))

    lines, events = await service.versions.render(read)
    if not events:
        message = "moves no order that has yet to begin; the rows' order counts, not their times or campaigns"
        raise PinError(Fault(message, file=name))
    preview = await service.questions.what_if(events, caller, 0.0)
    facts, plan = preview.situation
    notes = _other_campaigns(preview.situation, {e.line: lines[e.line] for e in events if e.line})
    return preview._replace(situation=Situation(facts, replace(plan, warnings=(*notes, *plan.warnings))))


def _lines(situation: Situation, rows: Sequence[Listed]) -> Lines:
    """The work to come that the rows name, each on the line and in the campaign that its row gives it."""
    facts, plan = situation
    lines: Lines = defaultdict(list)
    seen: set[int] = set()
    for row in rows:
        for stage in [row.stage] if row.stage else facts.entries[row.order].route:
            mills = {line.name for line in facts.plant.stages[stage].lines}
            own = [
                op
                for op in plan.schedules[stage].by_order.get(row.order, ())
                if row.number in (None, op.number) and id(op) not in seen
                if (op.line in mills) == (row.line is None or row.line in mills)
            ]
            for op in own[:1] if row.line else own:
                seen.add(id(op))
                if not op.has_begun(facts.now):
                    lines[row.line or op.line].append(op._replace(campaign=row.campaign))
    return lines


def _events(situation: Situation, lines: Lines) -> Iterator[Pin | Resequence]:
    plant, plan = situation.facts.plant, situation.plan
    for line, wanted in lines.items():
        stage, keys = plant.stage_of[line], list(map(key_of, wanted))
        if all(line != mill.name for mill in plant.stages[stage].lines):
            moved = (op for op in wanted if op.line != line)
            yield from (Pin(id=str(uuid.uuid4()), order=op.order, stage=stage, line=line) for op in moved)
            continue
        named = set(keys)
        if [key for key in map(key_of, plan.schedules[stage].by_line.get(line, ())) if key in named] != keys:
            orders, numbers = map(list, zip(*keys, strict=True))
            yield Resequence(id=str(uuid.uuid4()), line=line, orders=orders, numbers=numbers)


def _other_campaigns(situation: Situation, lines: Lines) -> Iterator[str]:
    """A moved row still names its old campaign, so only a campaign that the plan does not have is news."""
    facts, plan = situation
    for line, wanted in lines.items():
        names = {op.campaign for op in plan.schedules[facts.plant.stage_of[line]].operations}
        if others := sorted({op.campaign for op in wanted if op.campaign} - names):
            yield f"{line} has no campaign {', '.join(others[:5])}: campaigns follow from the rows' order"
