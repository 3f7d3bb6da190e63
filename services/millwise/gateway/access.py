"""Who is calling, and what they may do. gRPC and HTTP share this."""

import hashlib
import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from millwise.gateway.refusals import ForbiddenError, UnauthenticatedError
from millwise.plant.errors import Fault, InputError

_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{16,512}")
_PLANNERS_EVENTS = (
    "order_added",
    "order_changed",
    "order_cancelled",
    "book_replaced",
    "pin",
    "unpin",
    "resequence",
)


class Role(IntEnum):
    """Each may do all that those below it may."""

    VIEWER = 1
    OPERATOR = 2
    PLANNER = 3


class Caller(NamedTuple):
    name: str
    """Stands in the audit list."""
    role: Role

    def require(self, role: Role, action: str) -> None:
        if self.role < role:
            has = f"{self.name} has the role {self.role.name.lower()}"
            raise ForbiddenError(Fault(f"{has}, and {action} needs {role.name.lower()}"))


LOCAL = Caller("local", Role.PLANNER)
"""Anyone who calls a service that has no authentication, and so listens on loopback only."""


def role_to_send(kind: str) -> Role:
    """A retraction may need more: see `retractions.role_to_retract`."""
    return Role.PLANNER if kind in _PLANNERS_EVENTS else Role.OPERATOR


class Authoriser:
    def __init__(self, tokens: Mapping[str, Caller] | None = None, *, certificates: bool = False) -> None:
        """With `certificates`, every caller must have shown one that the TLS layer has verified."""
        # Looking up a digest takes no time that depends on how much of a token is right.
        self._callers = {_digest(token): caller for token, caller in (tokens or {}).items()}
        self.certificates = certificates

    @property
    def authenticates(self) -> bool:
        return bool(self._callers) or self.certificates

    def identify(self, authorization: str | None, certificate_name: str | None = None) -> Caller:
        """From the `authorization` header. Where there are no tokens, a certificate makes a planner."""
        if self.certificates and certificate_name is None:
            raise UnauthenticatedError(Fault("a client certificate is needed"))
        if not self._callers:
            return LOCAL if certificate_name is None else Caller(certificate_name, Role.PLANNER)
        scheme, _, token = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer":
            raise UnauthenticatedError(Fault("a token is needed, as `Bearer TOKEN`", "authorization"))
        if caller := self._callers.get(_digest(token.strip())):
            return caller
        raise UnauthenticatedError(Fault("the token is not known", "authorization"))


def read_tokens(text: str, source: str) -> dict[str, Caller]:
    """Reads `NAME ROLE TOKEN` on each line or between semicolons. No fault repeats a word of it."""
    tokens: dict[str, Caller] = {}
    faults = []
    for row, line in enumerate(text.splitlines(), 1):
        for words in filter(None, (entry.split() for entry in line.partition("#")[0].split(";"))):
            if problem := _problem(words, tokens):
                faults.append(Fault(problem, file=source, row=row))
            else:
                tokens[words[2]] = Caller(words[0], Role[words[1].upper()])
    if faults or not tokens:
        raise InputError(*faults or [Fault("holds no token", file=source)])
    return tokens


def _problem(words: list[str], earlier: Mapping[str, Caller]) -> str | None:
    if len(words) != 3:
        return "must be three words: NAME ROLE TOKEN"
    if words[1].upper() not in Role.__members__:
        return "the second word must be viewer, operator or planner"
    if not _TOKEN.fullmatch(words[2]):
        return "a token has 16 to 512 letters, digits or ._~+/=-; `openssl rand -hex 24` makes one"
    return "this token is given twice" if words[2] in earlier else None


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
