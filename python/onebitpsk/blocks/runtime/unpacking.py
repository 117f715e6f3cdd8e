"""What the blocks that give a user's packets share."""

from ...packets.stream import Unpacker
from ..wire.report_format import OUT, packet_to_pmt
from .base import Block


class UnpackingBlock(Block):
    """Has the message output `out`."""

    _user: int

    def _offer_packets(self) -> None:
        self._unpacker, self._received = Unpacker(), 0
        self.message_port_register_out(OUT)

    @property
    def received_packets(self) -> int:
        return self._received

    @property
    def lost_packets(self) -> int:
        return self._unpacker.lost

    def _unpack(self, data: bytes, follows: bool | None = None) -> None:
        for sequence, packet in self._unpacker.packets(data, follows):
            self.message_port_pub(OUT, packet_to_pmt(self._user, sequence, packet))
            self._received += 1
