"""ZeroMQ sockets that never hold up the end of a program."""

import weakref
from typing import Any

import zmq

QUEUE = 64  # messages; a long queue would deliver stale feedback after an outage


class Endpoint:
    """A PULL socket binds, and a PUSH socket connects.

    A port is free only once its context has ended, so each socket has its own.
    """

    def __init__(self, kind: int, address: str, **options: int) -> None:
        self.socket: Any = zmq.Context().socket(kind)
        # A context that is collected together with its open socket would wait for it for good.
        self.close = weakref.finalize(self, _close, self.socket)
        self.close.atexit = False
        for name, value in {"linger": 0, "hwm": QUEUE, **options}.items():
            setattr(self.socket, name, value)
        try:
            (self.socket.bind if kind == zmq.PULL else self.socket.connect)(address)
        except zmq.ZMQError as error:
            self.close()
            raise ValueError(f"the address {address!r} cannot be used: {error}") from None


def _close(socket: Any) -> None:
    socket.close()
    socket.context.term()
