"""Says what was assumed about a file. Unless logging is set up otherwise, this goes to standard error."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from millwise.plant.errors import Fault

_log = logging.getLogger("millwise.files")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def notice(assumption: Fault) -> None:
    _log.warning("Note: %s", assumption)
    if (notes := _collected.get()) is not None:
        notes.append(str(assumption))


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Also gathers what is noted meanwhile in this thread, for a user who does not see the log."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def quoted(value: object) -> str:
    """A cell's content for a message: short, and with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word; empty if no known one is near."""
    folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word[:200].casefold(), folded, 1)
    return f"; did you mean {folded[nearest[0]]}?" if nearest else ""
