"""From packed bytes to symbol indices."""

from gnuradio import blocks, digital, gr

from ..phy import checks
from ..phy.alphabets import make_modulation


class bit_mapper(gr.hier_block2):
    """Takes a stream of packed bytes for each user, and gives vectors of their symbol indices.

    Bits go out highest first, Gray-mapped as error_rate counts them. The output ends with the
    shortest input, at its last whole symbol.
    """

    def __init__(self, num_users: int, order: int, modulation: str = "psk") -> None:
        users = checks.users(num_users)
        alphabet = make_modulation(order, modulation)
        ports = gr.io_signature(users, users, 1), gr.io_signature(1, 1, users)
        super().__init__("bit_mapper", *ports)
        join = blocks.streams_to_vector(1, users)
        for user in range(users):
            self.connect(
                (self, user),
                blocks.unpack_k_bits_bb(8),
                blocks.pack_k_bits_bb(alphabet.bits),
                digital.map_bb(alphabet.labels.argsort().tolist()),
                (join, user),
            )
        self.connect(join, self)
