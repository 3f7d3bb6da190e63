"""A small MES: it follows the plan, reports its line's work as done, and reports one breakdown.

Start a service with `--clock manual`, so that the reports move its time on. Then:

    python examples/mes/mes.py --address 127.0.0.1:50051
"""

import argparse
import os
import threading
from datetime import UTC, datetime, timedelta

from millwise.client import DEFAULT_ADDRESS, Client, Credentials, ServiceError
from millwise.v1.plan_pb2 import Operation


def say(line: str) -> None:
    """In one write, since two threads print."""
    print(f"{line}\n", end="", flush=True)


def follow_versions(client: Client, after: int) -> None:
    """A real MES would refresh its screens here, and store the version to resume from."""
    for update in client.watch(after):
        summary = update.summary
        say(f"  version {summary.version}, cost {summary.kpis.cost:,.0f}: {summary.cause.text}")


def report(client: Client, kind: str, op: Operation, at: datetime) -> None:
    # The id comes from the MES's own record, so that sending it again after a crash changes nothing.
    event_id = f"mes/{op.order}/{op.stage}/{op.number}/{kind}"
    place = {"order": op.order, "stage": op.stage, "line": op.line}
    client.push({"id": event_id, "at": at, "kind": kind, **place}, wait=True)


def run_next(client: Client, line: str) -> bool:
    """Runs the line's next operation as planned. False if there is none."""
    for op in client.next_work(line, count=1).operations:
        say(f"{line} runs {op.order}")
        report(client, "operation_started", op, op.start.ToDatetime(UTC))
        report(client, "operation_finished", op, op.end.ToDatetime(UTC))
        return True
    return False


def break_down(client: Client, line: str) -> None:
    now = client.status().now.ToDatetime(UTC)
    event = {"id": f"mes/{line}/stop/{now.isoformat()}", "at": now, "kind": "line_down", "line": line}
    receipt = client.push(event | {"until": now + timedelta(minutes=45)}, wait=True)
    moved = len({change.order for change in client.plan(receipt.version).changes})
    say(f"{line} is down for 45 min: {moved} orders replanned in {receipt.repair_ms:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--address", default=DEFAULT_ADDRESS)
    parser.add_argument("--line", help="default: the plant's first")
    parser.add_argument("--operations", type=int, default=3, help="how many to run")
    options = parser.parse_args()
    with Client(options.address, Credentials(token=os.environ.get("MILLWISE_TOKEN"))) as client:
        version = client.plan().version  # waits while the service is starting
        line = options.line or client.status().stages[0].lines[0]
        threading.Thread(target=follow_versions, args=(client, version)).start()
        for done in range(options.operations):
            if done == 1:
                break_down(client, line)
            if not run_next(client, line):
                break


if __name__ == "__main__":
    try:
        main()
    except ServiceError as error:
        raise SystemExit(f"{error.code.name}: {error}") from None
