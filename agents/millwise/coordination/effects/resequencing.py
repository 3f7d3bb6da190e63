"""A planner's move, as statements in the logs of the orders whose places it pins or changes."""

from collections import defaultdict

from millwise.coordination.effects.statements import in_turn, with_log
from millwise.coordination.facts import Place, Statement
from millwise.coordination.sequencing.chains import key_of
from millwise.coordination.sequencing.splicing import Splice
from millwise.coordination.sequencing.stage_lines import StageLines
from millwise.coordination.state.revision import Revision
from millwise.plant.events import Effect, Resequence


def resequence(revision: Revision, event: Resequence, said: Statement) -> Effect:
    stage = revision.plant.stage_of[event.line]
    lines = StageLines(revision, stage)
    splice = Splice(lines, event)
    said, pinned = said._replace(stage=stage, at=min(said.at, revision.now)), set(splice.pinned)
    statements, held = defaultdict[str, list[Statement]](list), pinned | lines.held

    def known(order: str, number: int) -> Place | None:
        return next((p for p in revision.entries[order].places.get(stage, ()) if p.number == number), None)

    for op, before, opens in splice.places():
        key = key_of(op)
        if key not in held:
            continue
        after, number = key_of(before) if before else (None, 0)
        if key in pinned or Place(op.number, op.line, after, number, opens) != known(*key):
            details = {"after": after, "after_number": number, "opens": opens}
            kind = said.kind if key in pinned else "relinked"
            statements[op.order].append(
                said._replace(kind=kind, line=op.line, number=op.number, details=details)
            )
        if key in pinned and op.order_ready > (before.end if before else revision.now):
            revision.hit_orders.add(op.order)  # the stages before are to supply it sooner
        if after and (after, number) not in held and known(after, number):
            statements[after].append(said._replace(kind="relinked", line="", number=number))
    changed = False
    for order, own in statements.items():
        old = revision.entries[order]
        revision.put(new := with_log(revision, old, [*old.log, *(in_turn(one, old.log) for one in own)]))
        changed |= (new.places, new.pins) != (old.places, old.pins)
    if not changed:
        return Effect(f"the orders {'are pinned' if pinned else 'run'} in this sequence already")
    revision.hit_lines.add(event.line)
    revision.resequenced.add(stage)
    revision.broken_rules += splice.broken
    return Effect()
