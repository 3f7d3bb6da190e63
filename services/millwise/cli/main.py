"""The entry point. A command's module loads only when it runs, so the light commands start at once."""

import os
import sys
from importlib import import_module
from typing import NoReturn, cast

import click

COMMANDS = {
    "init": ("millwise.cli.init:init", "Write a commented plant file and an order template."),
    "plan": ("millwise.cli.plan:plan", "Plan an order book."),
    "check": ("millwise.cli.check:check", "Check a plan, or time a planner's running order."),
    "generate": ("millwise.cli.generate:generate", "Write a generated plant and its order book."),
    "schema": ("millwise.cli.schema:schema", "Print the JSON Schema of the plant file."),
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
    millwise(prog_name="millwise")


if __name__ == "__main__":
    main()
