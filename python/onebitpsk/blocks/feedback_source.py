"""Receives messages over ZeroMQ, and trusts none of them."""

import threading

import pmt
import zmq

from .runtime.base import Block
from .runtime.sockets import open_socket
from .wire.serialized import is_whole_pmt

OUT = pmt.intern("out")
MAX_BYTES = 2**27
POLL_MILLISECONDS = 50


class feedback_source(Block):
    """Binds a PULL socket to `address`, and gives each serialised PMT on the port `out`.

    Anything else, or one that is cut off, is counted in `rejected_messages`; the stock source would
    abort the program or pad it with zeros.
    """

    def __init__(self, address: str) -> None:
        super().__init__()
        self._socket = open_socket(zmq.PULL, address, maxmsgsize=MAX_BYTES)
        self.rejected_messages = 0
        self._stopping = threading.Event()
        self.message_port_register_out(OUT)

    def start(self) -> bool:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._pull, daemon=True)
        self._thread.start()
        return super().start()

    def stop(self) -> bool:
        self._stopping.set()
        self._thread.join()
        return super().stop()

    def _pull(self) -> None:
        while not self._stopping.is_set():
            if not self._socket.poll(POLL_MILLISECONDS):
                continue
            try:
                if not is_whole_pmt(data := self._socket.recv()):
                    raise ValueError(data)
                self.message_port_pub(OUT, pmt.deserialize_str(data))
            except (ValueError, RuntimeError):
                self.rejected_messages += 1
                text = f"ignoring a message of {len(data)} bytes that is no whole serialised PMT."
                self._warn_sparingly(self.rejected_messages, text)
