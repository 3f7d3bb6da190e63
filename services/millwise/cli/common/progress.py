"""Shows how far a search has come, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from millwise.coordination.planning import Progress

COMPILING = "Compiling the search kernels. This happens once; later runs start at once."


@contextmanager
def progress_display() -> Iterator[Callable[["Progress"], None]]:
    """A bar on a terminal. Elsewhere only the one line that explains a slow first run."""
    if not sys.stderr.isatty():
        yield _compile_notice(lambda text: click.echo(text, err=True))
        return
    from rich import progress as bars
    from rich.console import Console

    parts = ("{task.description}", bars.BarColumn(), bars.TimeElapsedColumn(), "{task.fields[cost]}")
    with bars.Progress(*parts, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Starting", total=1, cost="")
        notice = _compile_notice(bar.console.print)

        def show(progress: "Progress") -> None:
            notice(progress)
            cost = "" if progress.cost is None else f"cost {progress.cost:,.2f}"
            # A task that reaches its total stops its clock, and compiling is not the end.
            share = min(progress.share, 0.999)
            bar.update(task, description=progress.phase.capitalize(), completed=share, cost=cost)

        yield show


def _compile_notice(say: Callable[[str], None]) -> Callable[["Progress"], None]:
    said = False

    def notice(progress: "Progress") -> None:
        nonlocal said
        if progress.phase == "compiling" and not said:
            said = True
            say(COMPILING)

    return notice
