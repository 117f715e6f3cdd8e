"""Our points and bits, for GNU Radio's own decoders."""

from typing import Any

from gnuradio import digital

from ..phy import checks
from ..phy.alphabets import make_modulation

TABLE_BITS = 8
LEAST_SOFTNESS = 0.035  # below it, the table's likelihoods underflow


def constellation(order: int, modulation: str = "psk", *, scale: float = 1.0) -> Any:
    """A gr-digital constellation whose symbol values are the bits of bit_mapper.

    Before GNU Radio 3.10.8 the soft decoder's table ends at 1 in each part. So for 256-QAM, give
    it samples and a constellation that are both scaled by 0.8.
    """
    alphabet, scale = make_modulation(order, modulation), checks.real("scale", scale, 1e-9, 1e9)
    points = scale * alphabet.points[alphabet.labels.argsort()]
    unscaled = digital.constellation.NO_NORMALIZATION
    made = digital.constellation_calcdist(points.tolist(), [], 1, 1, unscaled).base()
    # By default it assumes so much noise that it gets some bits' signs wrong.
    if hasattr(made, "set_npwr"):  # from GNU Radio 3.10.8 on
        made.set_npwr((scale * alphabet.clearance) ** 2)
    elif alphabet.needs_gain:
        made.gen_soft_dec_lut(TABLE_BITS, scale * max(alphabet.clearance / 4, LEAST_SOFTNESS))
    return made
