"""The head of a Ray cluster, before Ray is asked to join it."""

import asyncio
import logging
from contextlib import closing, suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from millwise.plant.errors import Fault, InputError

_log = logging.getLogger(__name__)
_RETRY_S = 1.0
_CONNECT_S = 3.0


class Head(NamedTuple):
    address: str
    host: str
    port: int

    @classmethod
    def at(cls, address: str) -> "Head":
        with suppress(ValueError):
            parts = urlsplit(f"//{address}")
            if parts.hostname and parts.port and parts.netloc == address and "@" not in address:
                return cls(address, parts.hostname, parts.port)
        raise InputError(Fault("must be the HOST:PORT of a Ray head, such as head:6379", "--ray-address"))

    async def reach(self) -> str:
        """Waits however long it takes, and logs why. Returns this machine's address as the head sees it."""
        told = ""
        while True:
            try:
                _, writer = await asyncio.wait_for(asyncio.open_connection(self.host, self.port), _CONNECT_S)
            except OSError as error:
                if (reason := str(error) or "no answer") != told:
                    message = "not joined to Ray at %s (its head cannot be reached: %s); trying again"
                    _log.warning(message, self.address, told := reason)
                await asyncio.sleep(_RETRY_S)
            else:
                with closing(writer):
                    return str(writer.get_extra_info("sockname")[0])
