"""What a new order book would do, before it is sent."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from millwise.coordination.facts import Entry, Situation
from millwise.coordination.facts.model import in_force
from millwise.coordination.state.intake import Intake
from millwise.plant.events import BookCounts, BookReplaced
from millwise.plant.plan import INTERNAL

_LARGE_SHARE = 0.1
"""Of the orders that are not finished."""


class Overwritten(NamedTuple):
    """What an event said of an order since the last book, and the new book takes back."""

    order: str
    text: str


class BookReview(NamedTuple):
    counts: BookCounts
    cancelled: list[str]
    overwritten: list[Overwritten]
    is_large: bool
    """Whether it cancels so many orders that the planner should be asked."""


def review_book(situation: Situation, book: BookReplaced, now: float | None) -> BookReview:
    """Raises the `InputError` that sending it as confirmed would."""
    intake = Intake(situation)
    before = intake.revision.facts.entries
    unfinished = {
        key: entry
        for key, entry in before.items()
        if INTERNAL not in key and not intake.revision.is_finished(entry)
    }
    counts = intake.admit(book.model_copy(update={"confirmed": True}), now).effect.book
    assert counts is not None
    pairs = [(old, intake.revision.entries[key]) for key, old in unfinished.items()]
    listed = [(old, new) for old, new in pairs if old.standing != "cancelled"]
    most = situation.facts.plant.replanning.max_cancelled_orders
    return BookReview(
        counts,
        [old.order.id for old, new in listed if new.standing == "cancelled"],
        [Overwritten(old.order.id, text) for old, new in pairs if new is not old for text in _lost(old, new)],
        counts.cancelled > (_LARGE_SHARE * len(listed) if most is None else most),
    )


def _lost(old: Entry, new: Entry) -> Iterator[str]:
    edits = list(takewhile(lambda said: said.kind not in ("listed", "dropped"), in_force(old.log)[::-1]))
    kinds = {said.kind for said in edits}
    if old.standing == "cancelled":
        if new.standing != "cancelled" and "order_cancelled" in kinds:
            yield "was cancelled by hand, and comes back"
    elif new.standing == "cancelled":
        if "order_added" in kinds:
            yield "was added by hand, and is cancelled"
        elif "order_changed" in kinds or old.pins or old.places:
            yield "was changed or pinned by hand, and is cancelled"
    else:
        edited = {column for said in edits for column in said.fields or ()}
        for column in sorted(edited):
            if (was := old.order.fields.get(column, "")) != (value := new.order.fields.get(column, "")):
                edit = f"set to {was}" if was else "cleared"
                yield f"{column} was {edit} by hand, and becomes {value or 'empty'}"
