"""ZeroMQ sockets that never hold up the end of a program."""

from typing import Any

import zmq

QUEUE = 64  # messages; older feedback is of no use


def open_socket(kind: int, address: str, **options: int) -> Any:
    """A PULL socket binds, and a PUSH socket connects."""
    socket: Any = zmq.Context.instance().socket(kind)
    for name, value in {"linger": 0, "hwm": QUEUE, **options}.items():
        setattr(socket, name, value)
    try:
        (socket.bind if kind == zmq.PULL else socket.connect)(address)
    except zmq.ZMQError as error:
        socket.close()
        raise ValueError(f"the address {address!r} cannot be used: {error}") from None
    return socket
