"""`millwise init`."""

from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from millwise.cli.common.options import FOLDER
from millwise.cli.offline.generate import print_next_step
from millwise.files.notices import did_you_mean
from millwise.samples.generated import write_files
from millwise.samples.starter import starter_files
from millwise.stages.registry import KINDS, WORKS_KINDS


def _kinds(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> list[str]:
    kinds = [kind.strip().lower().replace("-", "_") for text in given for kind in text.split(",")]
    if kinds == ["all"]:
        return list(WORKS_KINDS)
    for kind in kinds:
        if kind not in KINDS:
            raise click.BadParameter(f"{kind!r} is none of {', '.join(KINDS)}{did_you_mean(kind, KINDS)}")
    return list(dict.fromkeys(kinds))


def _zone(_context: click.Context, _option: click.Parameter, name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter(f"{name!r} is not an IANA time zone such as Europe/Berlin.") from None


@click.command()
@click.argument("folder", type=FOLDER, default=".")
@click.option(
    "--stages",
    "--stage",
    "kinds",
    multiple=True,
    default=["all"],
    callback=_kinds,
    metavar="KINDS",
    help=f"In route order, with commas between: {', '.join(KINDS)}.",
)
@click.option(
    "--timezone", "zone", default="UTC", callback=_zone, metavar="NAME", help="The plant's time zone."
)
def init(folder: Path, kinds: list[str], zone: ZoneInfo) -> None:
    """Write a commented plant file and an order template into FOLDER, ready to plan and to edit.

    No file is ever overwritten.
    """
    files = starter_files(kinds, datetime.now(UTC).astimezone(zone).date(), zone.key)
    print_next_step(write_files(folder, files, overwrite=False))
