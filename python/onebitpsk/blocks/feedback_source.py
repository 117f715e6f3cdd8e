"""Receives messages over ZeroMQ, and trusts none of them."""

import threading

import pmt
import zmq

from .runtime.base import Block
from .runtime.sockets import Endpoint
from .runtime.sparing_log import SparingLog
from .wire.serialized import is_whole_pmt

OUT = pmt.intern("out")
MAX_BYTES = 2**27
POLL_MILLISECONDS = 50


class feedback_source(Block):
    """Receives serialised PMTs over ZeroMQ, and gives them on the message output `out`.

    It ignores malformed messages, on which GNU Radio's PULL Message Source would abort the program.
    There is no authentication, so bind it only to a network that you trust.

    Parameters
    ----------
    address : str
        The ZeroMQ address to bind, such as "tcp://127.0.0.1:5571". It is free again once the
        flowgraph has stopped.

    Attributes
    ----------
    rejected_messages : int
        The number of messages that were malformed or cut off.
    """

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address = address
        self._endpoint = self._bind()
        self.rejected_messages = 0
        self._rejections = SparingLog(self.logger.warn)
        self._stopping = threading.Event()
        self.message_port_register_out(OUT)

    def _bind(self) -> Endpoint:
        return Endpoint(zmq.PULL, self._address, maxmsgsize=MAX_BYTES)

    def start(self) -> bool:
        super().start()
        try:
            if not self._endpoint.close.alive:
                self._endpoint = self._bind()
        except ValueError as error:
            self._fail(error)
            return True
        self._stopping.clear()
        self._thread = threading.Thread(target=self._pull, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        if self._endpoint.close.alive:
            self._stopping.set()
            self._thread.join()
            self._endpoint.close()
        return super().stop()

    def _pull(self) -> None:
        while not self._stopping.is_set():
            if not self._endpoint.socket.poll(POLL_MILLISECONDS):
                continue
            data = self._endpoint.socket.recv()
            try:
                if not is_whole_pmt(data):
                    raise ValueError(data)
                self.message_port_pub(OUT, pmt.deserialize_str(data))
            except (ValueError, RuntimeError):
                self.rejected_messages += 1
                text = f"ignoring a message of {len(data)} bytes that is no whole serialised PMT."
                self._rejections.warn(text)
