"""The head of a Ray cluster, before Ray is asked to join it."""

import asyncio
import logging
import ssl
from contextlib import closing, suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from millwise.plant.errors import Fault, InputError
from millwise.runtime.node_tls import NodeTls, node_tls

_log = logging.getLogger(__name__)
_RETRY_S = 1.0
_CONNECT_S = 3.0


class _UnfitError(Exception):
    """Ray would wait for a minute or more, and then not say why."""


class Head(NamedTuple):
    address: str
    host: str
    port: int
    tls: NodeTls | None = None

    @classmethod
    def at(cls, address: str) -> "Head":
        """Raises `InputError` for a wrong address, and for certificate files that cannot be used."""
        if tls := node_tls():
            tls.context()
        with suppress(ValueError):
            parts = urlsplit(f"//{address}")
            if parts.hostname and parts.port and parts.netloc == address and "@" not in address:
                return cls(address, parts.hostname, parts.port, tls)
        raise InputError(Fault("must be the HOST:PORT of a Ray head, such as head:6379", "--ray-address"))

    async def reach(self) -> str:
        """Waits however long it takes, and logs why. Returns this machine's address as the head sees it."""
        told = ""
        while True:
            try:
                return await self._try()
            except OSError as error:
                reason = f"its head cannot be reached: {str(error) or 'no answer'}"
            except _UnfitError as error:
                reason = str(error)
            if reason != told:
                _log.warning("not joined to Ray at %s (%s); trying again", self.address, told := reason)
            await asyncio.sleep(_RETRY_S)

    async def _try(self) -> str:
        own_ip = await self._connect(None)
        if self.tls is None:
            if await self._speaks_tls():
                raise _UnfitError("its head uses TLS, and RAY_USE_TLS is not set here")
            _log.warning("orders and plans cross the cluster unencrypted: set RAY_USE_TLS on every node")
            return own_ip
        if objection := self.tls.objection(own_ip):
            raise _UnfitError(f"other nodes would refuse {self.tls.certificate}: {objection}")
        try:
            return await self._connect(self.tls.context())
        except ssl.SSLCertVerificationError as error:
            raise _UnfitError(f"its head's certificate is refused: {error.verify_message}") from None
        except (ssl.SSLError, ConnectionResetError):
            raise _UnfitError("RAY_USE_TLS is set here, and its head does not use TLS") from None

    async def _speaks_tls(self) -> bool:
        trusting_nobody = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusting_nobody.set_alpn_protocols(["h2"])
        try:
            await self._connect(trusting_nobody)
        except OSError as error:
            return isinstance(error, ssl.SSLCertVerificationError)
        return True

    async def _connect(self, context: ssl.SSLContext | None) -> str:
        connecting = asyncio.open_connection(self.host, self.port, ssl=context)
        _, writer = await asyncio.wait_for(connecting, _CONNECT_S)
        with closing(writer):
            return str(writer.get_extra_info("sockname")[0])
