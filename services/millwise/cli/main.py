"""The entry point. A command's module loads only when it runs, so the light commands start at once."""

import io
import os
import sys
from importlib import import_module
from typing import NoReturn, cast

import click

COMMANDS = {
    "init": ("millwise.cli.offline.init:init", "Write a commented plant file and an order template."),
    "plan": ("millwise.cli.offline.plan:plan", "Plan an order book."),
    "check": ("millwise.cli.offline.check:check", "Check a plan, or time a planner's running order."),
    "demo": ("millwise.cli.service.demo:demo", "Watch a generated steel works react to a disturbed shift."),
    "simulate": (
        "millwise.cli.offline.simulate:simulate",
        "Compare ways of reacting to a stream of disturbances.",
    ),
    "generate": ("millwise.cli.offline.generate:generate", "Write a generated plant and its order book."),
    "schema": ("millwise.cli.offline.schema:schema", "Print the JSON Schema of the plant file."),
    "serve": (
        "millwise.cli.service.serve:serve",
        "Run the service: keep a plant planned while events come in.",
    ),
    "status": ("millwise.cli.remote.show:status", "Print the service's time and health."),
    "show": ("millwise.cli.remote.show:show", "Print or save the plan in force, or an earlier one."),
    "next": ("millwise.cli.remote.show:next_work", "Print what a line runs now and next."),
    "programme": ("millwise.cli.remote.programme:programme", "Print a line's whole programme, by campaign."),
    "versions": ("millwise.cli.remote.show:versions", "List the plan's versions and their causes."),
    "watch": ("millwise.cli.remote.show:watch", "Print each new version."),
    "event": ("millwise.cli.remote.event:event", "Send the events in a JSON file."),
    "book": ("millwise.cli.remote.event:book", "Load or replace the order book."),
    "down": ("millwise.cli.remote.short_events:down", "Report a breakdown."),
    "up": ("millwise.cli.remote.short_events:up", "Report that a line runs again."),
    "maintenance": ("millwise.cli.remote.short_events:maintenance", "Announce or move a stop."),
    "cancel-maintenance": ("millwise.cli.remote.short_events:cancel_maintenance", "Withdraw maintenance."),
    "shift": ("millwise.cli.remote.short_events:shift", "Announce an extra shift."),
    "slow": ("millwise.cli.remote.short_events:slow", "Report that a line runs slowly."),
    "add": ("millwise.cli.remote.short_events:add", "Add an order."),
    "change": ("millwise.cli.remote.short_events:change", "Change an order."),
    "cancel": ("millwise.cli.remote.short_events:cancel", "Cancel an order."),
    "delay": ("millwise.cli.remote.short_events:delay", "Report late material."),
    "hold": ("millwise.cli.remote.short_events:hold", "Put an order on quality hold."),
    "release": ("millwise.cli.remote.short_events:release", "End a quality hold."),
    "rework": ("millwise.cli.remote.short_events:rework", "Run an order again from a stage."),
    "started": ("millwise.cli.remote.short_events:started", "Report that work has started."),
    "progress": ("millwise.cli.remote.short_events:progress", "Report how long running work still needs."),
    "finished": ("millwise.cli.remote.short_events:finished", "Report that work has finished."),
    "pin": ("millwise.cli.remote.short_events:pin", "Hold an order to a line or a start."),
    "sequence": ("millwise.cli.remote.short_events:sequence", "Put orders in a sequence on a line."),
    "fix-next": ("millwise.cli.remote.by_hand:fix_next", "Pin a line's next work to its sequence."),
    "places": ("millwise.cli.remote.by_hand:places", "List where the rules allow some orders."),
    "running-order": ("millwise.cli.remote.by_hand:running_order", "Preview a running order from a file."),
    "unpin": ("millwise.cli.remote.short_events:unpin", "End a pin."),
    "retract": ("millwise.cli.remote.short_events:retract", "Take an event back."),
    "undo": ("millwise.cli.remote.by_hand:undo", "Take an action back, with the sequences before it."),
    "go-back": ("millwise.cli.remote.by_hand:go_back", "Preview an earlier version's decisions."),
    "compare": ("millwise.cli.remote.by_hand:compare", "Say how two versions differ."),
    "what-if": ("millwise.cli.remote.answers:what_if", "Preview the plan after some events."),
    "why": ("millwise.cli.remote.answers:why", "Explain why an order is late or has moved."),
    "promise": ("millwise.cli.remote.answers:promise", "Find the earliest end for a new order."),
    "trade-off": (
        "millwise.cli.remote.answers:trade_off",
        "Preview plans between tardiness and stage costs.",
    ),
    "adopt": ("millwise.cli.remote.answers:adopt", "Put a preview into force."),
    "load": ("millwise.cli.remote.answers:load", "Print each line's load and the bottleneck."),
    "audit": ("millwise.cli.service.state:audit", "List who sent what, and which version followed."),
    "backup": ("millwise.cli.service.state:backup", "Copy the service's state into a file."),
    "restore": ("millwise.cli.service.state:restore", "Fill an empty state from a backup."),
}
"""Name to where the command lives, and its line in `millwise --help`."""

BAD_INPUT = 2
INTERRUPTED = 130
FAULTS_SHOWN = 200


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, _, attribute = COMMANDS[cmd_name][0].partition(":")
        return cast(click.Command, getattr(import_module(module), attribute))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # click ends quietly when the reader, such as `head`, has gone
        except OSError as error:
            place = (
                f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | os.PathLike) else ""
            )
            _refuse([f"{place}{error.strerror or error}"])
        except ValueError as error:
            from millwise.plant.errors import InputError

            if not isinstance(error, InputError):
                raise
            _refuse([str(fault) for fault in error.faults])


def _refuse(faults: list[str]) -> NoReturn:
    for fault in faults[:FAULTS_SHOWN]:
        click.echo(f"Error: {fault}", err=True)
    if len(faults) > FAULTS_SHOWN:
        click.echo(f"... and {len(faults) - FAULTS_SHOWN:,} more", err=True)
    sys.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="millwise", message="%(package)s %(version)s")
def millwise() -> None:
    """Millwise keeps a metals plant's schedule valid and cheap while the plant is being disturbed."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name need not fit the terminal's code page
    # Read when gRPC loads. Ray starts its processes by fork and exec, which gRPC's fork handlers can crash.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    millwise(prog_name="millwise")


if __name__ == "__main__":
    main()
