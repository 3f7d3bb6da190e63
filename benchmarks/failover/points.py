"""The points at which a service can be made to fail. They are patched in from outside the product."""

import asyncio
import threading
from collections.abc import Callable
from typing import Any

from sqlalchemy import Engine, event

from millwise.gateway.plan_store import PlanStore
from millwise.journal.claim import Claim
from millwise.journal.store import Store

_COMMITS = {"events": "append", "version": "publish", "outcome": "settle"}
CLAIM_POINTS = ("before the commit of a claim", "after the commit of a claim")
POINTS = (
    *(
        f"{when} {what}"
        for what in _COMMITS
        for when in ("before the write of", "before the commit of", "after the commit of")
    ),
    "before a publication",
    "after a publication",
    *CLAIM_POINTS,
)
_TELLING_S = 0.003
"""After a publication, some clients have been told of it by now, and others have not."""


def install(reach: Callable[[str], None]) -> None:
    """From now on `reach` is called at each point, in the thread that reaches it."""
    writing = threading.local()

    def around_commit(owner: type, method: str, what: str) -> None:
        plain = getattr(owner, method)

        def patched(*arguments: Any, **named: Any) -> Any:
            reach(f"before the write of {what}")
            writing.what, writing.committed = what, False
            try:
                result = plain(*arguments, **named)
            finally:
                writing.what = None
            if writing.committed:
                reach(f"after the commit of {what}")
            return result

        setattr(owner, method, patched)

    @event.listens_for(Engine, "commit")
    def before_commit(_: object) -> None:
        if what := getattr(writing, "what", None):
            writing.committed = True
            reach(f"before the commit of {what}")

    for what, method in _COMMITS.items():
        around_commit(Store, method, what)
    around_commit(Claim, "attempt", "a claim")
    put_in_force = PlanStore.put_in_force

    def publish(*arguments: Any) -> None:
        reach("before a publication")
        put_in_force(*arguments)
        asyncio.get_running_loop().call_later(_TELLING_S, reach, "after a publication")

    PlanStore.put_in_force = publish  # type: ignore[method-assign,assignment]
