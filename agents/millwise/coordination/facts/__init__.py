"""What is known of the plant. It follows from the events' contents and times, not from their arrival."""

from millwise.coordination.facts.model import (
    Accepted,
    Entry,
    Facts,
    Pinned,
    Place,
    Planned,
    Run,
    Situation,
    Statement,
    Stop,
)

__all__ = [
    "Accepted",
    "Entry",
    "Facts",
    "Pinned",
    "Place",
    "Planned",
    "Run",
    "Situation",
    "Statement",
    "Stop",
]
