"""From symbol indices to packed bytes."""

from gnuradio import blocks, digital, gr

from ..phy.alphabets import make_modulation


class bit_demapper(gr.hier_block2):
    """Undoes bit_mapper for one user: it takes symbol indices and gives packed bytes."""

    def __init__(self, order: int, modulation: str = "psk") -> None:
        alphabet = make_modulation(order, modulation)
        super().__init__("bit_demapper", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
        self.connect(
            self,
            digital.map_bb(alphabet.labels.tolist()),
            blocks.unpack_k_bits_bb(alphabet.bits),
            blocks.pack_k_bits_bb(8),
            self,
        )
