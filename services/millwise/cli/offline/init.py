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
from millwise.samples.steel_plant import stage_settings
from millwise.stages.registry import KINDS

_NAMES = tuple(dict.fromkeys([*KINDS, *stage_settings()]))
"""The kinds of stage, and the steel works' plain lines."""


def _kinds(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> list[str]:
    kinds = [kind.strip().lower().replace("-", "_") for text in given for kind in text.split(",")]
    if kinds == ["all"]:
        return list(stage_settings())
    for kind in kinds:
        if kind not in _NAMES:
            raise click.BadParameter(f"{kind!r} is none of {', '.join(_NAMES)}{did_you_mean(kind, _NAMES)}")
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
    help=f"In route order, with commas between: {', '.join(_NAMES)}. `all` is a whole steel works.",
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
