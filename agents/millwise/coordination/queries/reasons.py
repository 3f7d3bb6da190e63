"""One entry in an explanation."""

from typing import Literal, NamedTuple

NOTICED_MIN = 0.5
"""A shorter wait is not worth a word."""

ReasonKind = Literal[
    "release", "delay", "rework", "pin", "stop", "slowdown", "queue", "changeover", "cooling", "wait",
    "unplanned", "change", "waiting", "yard", "restart", "transitions", "campaign_sizes", "heat", "lines",
    "plan_start",
]  # fmt: skip


class Reason(NamedTuple):
    kind: ReasonKind
    text: str
    minutes: float = 0.0
    """The time that it costs the order."""
    stage: str = ""
    line: str = ""
    event: str = ""
    """The id of the event behind it, if there is one."""


def span(minutes: float) -> str:
    return f"{minutes:.0f} min" if minutes < 90 else f"{minutes / 60:.1f} h"
