"""A TCP relay on loopback that stands for the network between a service and its database."""

import socket
import threading
from contextlib import suppress


class Relay:
    """While it is cut, it keeps both ends connected and holds back all that they send, even a close.

    That is what a dead host looks like from behind a pooler. Once it is mended, what was held arrives late.
    """

    def __init__(self, target_port: int) -> None:
        self._target, self._listener = ("127.0.0.1", target_port), socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._open, self._ends = threading.Event(), set[socket.socket]()
        self._open.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        self._open.clear()

    def mend(self) -> None:
        self._open.set()

    def reset(self) -> None:
        """Ends every connection."""
        for end in list(self._ends):
            _shut(end)

    def close(self) -> None:
        _shut(self._listener)
        self._listener.close()
        self.reset()
        self.mend()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._join, args=[self._listener.accept()[0]], daemon=True).start()

    def _join(self, near: socket.socket) -> None:
        with suppress(OSError), near, socket.create_connection(self._target) as far:
            self._ends |= {near, far}
            back = threading.Thread(target=self._carry, args=[far, near], daemon=True)
            back.start()
            self._carry(near, far)
            back.join()
            self._ends -= {near, far}

    def _carry(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                self._open.wait()
                sink.sendall(data)
        self._open.wait()
        _shut(sink)


def _shut(end: socket.socket) -> None:
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
