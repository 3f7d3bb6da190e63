"""Kinds of argument that several commands take."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from millwise.files.plans.plan_out import check_destination
from millwise.plant.errors import Fault, InputError

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


class NumberRange(click.FloatRange):
    """Unlike its base, it refuses `nan`."""

    name = "number"
    _wanted = "a number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not {self._wanted}.", param, ctx)
        return number


class _Seconds(NumberRange):
    name = "seconds"
    _wanted = "a number of seconds"


SECONDS = _Seconds(0, 86_400)
SEED = click.IntRange(0, 2**31 - 1)
DONE_HELP = "What is done and under way, and each line's state (CSV or XLSX)."


def check_outputs(outputs: Iterable[Path], inputs: Sequence[Path | None]) -> None:
    """Refuses a plan file that cannot be written, before any time goes into the search."""
    for path in outputs:
        check_destination(path)
        if path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
            raise InputError(Fault("the plan would overwrite its own input", "--out", str(path)))
