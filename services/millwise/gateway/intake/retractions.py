"""Who may take an event back, and which events can be taken back. The journal knows what the facts do not."""

from collections.abc import Mapping

from millwise.gateway.access import Role, role_to_send
from millwise.gateway.refusals import NotKeptError, NotRetractableError
from millwise.journal.rows import ADOPTION, EventRow
from millwise.plant.errors import Fault
from millwise.plant.events import Retract


def role_to_retract(retraction: Retract, rows: Mapping[str, EventRow]) -> Role:
    """That of the event at the end of the chain of retractions. `rows` holds that chain, by id."""
    row = rows.get(retraction.event)
    while row and row.retracts:
        row = rows.get(row.retracts)
    return role_to_send(row.kind if row else retraction.kind)


def check_retractable(retraction: Retract, rows: Mapping[str, EventRow]) -> None:
    name, row = repr(retraction.event), rows.get(retraction.event)
    if row is None:
        raise NotKeptError(Fault(f"no event has the id {name}", "event"))
    reached: EventRow | None = row
    while reached and reached.retracts:
        reached = rows.get(reached.retracts)
    if reached is None or reached.is_dropped:
        what = "is" if reached is row else "takes back an event that is"
        message = f"{name} {what} beyond the journal's horizon, so it is too old to be taken back"
        raise NotRetractableError(Fault(message, "event"))
    if row.kind == ADOPTION:
        message = f"{name} is the adoption of a plan, which cannot be taken back; its events can, one by one"
        raise NotRetractableError(Fault(message, "event"))
    if row.set_aside:
        raise NotRetractableError(Fault(f"{name} was set aside, so there is nothing to take back", "event"))
