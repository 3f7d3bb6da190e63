"""A short command for each kind of event, such as `millwise down HSM --for 2h`."""

import functools
import uuid
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import Any

import click

from millwise.cli.remote.answers import print_preview
from millwise.cli.remote.connecting import with_client
from millwise.cli.remote.event import ID, WAIT, print_receipts
from millwise.cli.remote.order_cells import CELLS, cells_of
from millwise.cli.remote.times import AT, DURATION, DURATION_OR_ZERO, moment_of, service_now
from millwise.client import Client

Fields = dict[str, Any]
_ORDER, _STAGE, _LINE = (click.argument(name) for name in ("order", "stage", "line"))
_FOR = click.option("--for", "lasts", type=DURATION, help="How long, such as 45m or 1h30m.")
_UNTIL = click.option("--until", metavar="TIME", help="When it ends, instead of --for.")
_REASON = click.option("--reason", metavar="TEXT", help="Why it stands still.")
_REPORT = (
    _ORDER,
    _STAGE,
    _LINE,
    click.option("--campaign", metavar="NAME", help="Its cast, block, roll set or furnace load."),
    click.option(
        "--number", type=click.IntRange(0), metavar="N", help="Which of its operations there, from 0."
    ),
)
_WHAT_IF = click.option("--what-if", is_flag=True, help="Only show what would follow.")


def _short(kind: str, meaning: str, *parameters: Callable[[Any], Any]) -> click.Command:
    """Each parameter gives the event's field of the same name, but for times, durations and cells."""

    @with_client
    def send(client: Client, event_id: str | None, wait: bool, what_if: bool, **given: Any) -> None:
        event = {"id": event_id or str(uuid.uuid4()), "kind": kind, **_fields(client, kind, given)}
        if what_if:
            print_preview(client, client.what_if([event]))
        else:
            print_receipts([client.push(event, wait=wait)], wait)

    return click.command(help=meaning)(_decorated(send, (*parameters, AT, ID, WAIT, _WHAT_IF)))


def _decorated(
    function: Callable[..., None], decorators: Iterable[Callable[[Any], Any]]
) -> Callable[..., None]:
    return functools.reduce(lambda inner, decorate: decorate(inner), reversed(list(decorators)), function)


def _fields(client: Client, kind: str, given: Fields) -> Fields:
    times = {
        name: moment_of(client, given[name], f"--{name.replace('_', '-')}")
        for name in ("at", "start", "until", "instead_of")
        if name in given
    }
    fields: Fields = given | times
    if "cells" in fields:
        fields["fields"] = cells_of(client, fields.pop("cells"), fields.pop("like", None))
    if "remaining" in fields:
        fields["remaining_min"] = fields.pop("remaining") / timedelta(minutes=1)
    if "lasts" in fields:
        lasts, until = fields.pop("lasts"), fields.pop("until")
        if (lasts and until) or not (lasts or until or kind == "line_down"):
            raise click.UsageError("Give either --for or --until.")
        since = fields.get("start") or fields["at"]
        fields["end" if "start" in fields else "until"] = until or _after(client, since, lasts)
    return fields


def _after(client: Client, since: datetime | None, lasts: timedelta | None) -> datetime | None:
    return (since or service_now(client)) + lasts if lasts else None


down = _short(
    "line_down",
    "LINE has broken down. With no end given, an estimate rolls forward until `millwise up`.",
    _LINE,
    _FOR,
    _UNTIL,
    _REASON,
)
up = _short("line_up", "LINE runs again, after a breakdown or else after maintenance.", _LINE)
maintenance = _short(
    "maintenance",
    "LINE will stand still.",
    _LINE,
    click.option("--start", metavar="TIME", required=True, help="When the stop begins."),
    _FOR,
    _UNTIL,
    click.option("--instead-of", metavar="TIME", help="Withdraw the maintenance that LINE has at this time."),
    _REASON,
)
cancel_maintenance = _short(
    "maintenance_cancelled",
    "Withdraw maintenance of LINE, be it from an event or from the plant file.",
    _LINE,
    click.option("--start", metavar="TIME", required=True, help="When the maintenance was to begin."),
)
shift = _short(
    "shift_added",
    "LINE works an extra shift.",
    _LINE,
    click.option("--start", metavar="TIME", required=True, help="When the shift begins."),
    _FOR,
    _UNTIL,
)
slow = _short(
    "line_slowed",
    "Work on LINE takes FACTOR times as long.",
    _LINE,
    click.argument("factor", type=float),
    _FOR,
    _UNTIL,
)
add = _short(
    "order_added",
    "Add ORDER, with its row of the order book as COLUMN=VALUE.",
    _ORDER,
    CELLS,
    click.option("--like", metavar="ORDER", help="Take the other columns from this order."),
)
change = _short("order_changed", "Give ORDER new values, as COLUMN=VALUE. COLUMN= clears one.", _ORDER, CELLS)
cancel = _short("order_cancelled", "Cancel ORDER. What has begun stays.", _ORDER)
delay = _short("material_delayed", "The material of ORDER is late.", _ORDER, _FOR, _UNTIL)
hold = _short("quality_hold", "Take ORDER out of the plan until it is released.", _ORDER)
release = _short("quality_release", "End the hold on ORDER.", _ORDER)
rework = _short("rework", "Run ORDER again from STAGE.", _ORDER, _STAGE)
started = _short("operation_started", "ORDER has started at STAGE on LINE.", *_REPORT)
progress = _short(
    "operation_progressed",
    "ORDER is running at STAGE on LINE, and needs so much longer.",
    *_REPORT,
    click.option(
        "--remaining", type=DURATION_OR_ZERO, required=True, help="Running time left, without stops."
    ),
)
finished = _short("operation_finished", "ORDER has finished at STAGE on LINE.", *_REPORT)
pin = _short(
    "pin",
    "Hold ORDER at STAGE to a line, a start or both; by default, where it is.",
    _ORDER,
    _STAGE,
    click.option("--line", metavar="LINE", help="The line that it must take."),
    click.option("--start", metavar="TIME", help="When it must start."),
)
sequence = _short(
    "resequence",
    "Run the ORDERs on LINE in this sequence. With neither option, only those out of turn are moved.",
    _LINE,
    click.argument("orders", metavar="ORDER...", nargs=-1, required=True),
    click.option("--after", metavar="ORDER", help="Directly after this order."),
    click.option("--next", is_flag=True, help="Before all else that has not begun."),
)
unpin = _short("unpin", "End the pins of ORDER at STAGE.", _ORDER, _STAGE)
retract = _short(
    "retract",
    "Take back the event ID, as if it had never been sent. Its receipt and `millwise audit` give its id.",
    click.argument("event", metavar="ID"),
)
