"""The MCSs that a user may get, and the SINR that each needs. SINRs are ratios, not dB."""

from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...framing.frame import Frame
from ...framing.payload.code_rates import CodeRate
from ...framing.payload.coded import MAX_BLOCK_BYTES, possible_modulations
from ...framing.plan import Mcs
from ...phy.modulation import Modulation

MAX_AUTOMATIC_ORDERS = {"psk": 32, "qam": 256}


class McsEntry(NamedTuple):
    mcs: Mcs
    efficiency: float  # information bits in one symbol
    required_sinr: float


McsTable = tuple[McsEntry, ...]  # by rising efficiency, and so by rising SINR


@lru_cache(maxsize=256)
def required_sinr(mcs: Mcs, payload_length: int) -> float:
    """Return the SINR at which the target share of such payloads fails in white noise.

    With n nearest neighbours and half the minimum distance d, BER = n Q(d sqrt(2 SINR)) / bits.
    The modulation has a normal for each decision boundary.
    """
    modulation = mcs.modulation
    neighbours = np.count_nonzero(modulation.normals) / modulation.order
    if modulation.order == 2:
        neighbours /= 2  # the two boundaries of a BPSK sector are the same line
    data_bits = payload_length * mcs.efficiency
    if mcs.code_rate.puncturing is None:  # a wrong bit then costs only its own block
        data_bits = min(data_bits, 8 * MAX_BLOCK_BYTES)
    raw_ber = mcs.code_rate.max_raw_ber(data_bits)
    sigmas = -NormalDist().inv_cdf(min(raw_ber * modulation.bits / neighbours, 0.4))
    return (sigmas / modulation.half_distance) ** 2 / 2


def automatic_modulations(frame: Frame) -> tuple[Modulation, ...]:
    """Return those among which order="auto" chooses."""
    possible = possible_modulations(frame)
    highest = max(MAX_AUTOMATIC_ORDERS[frame.modulation], possible[0].order)
    return tuple(modulation for modulation in possible if modulation.order <= highest)


@lru_cache(maxsize=64)
def mcs_table(
    modulations: Sequence[Modulation], code_rates: Sequence[CodeRate], payload_length: int
) -> McsTable:
    """Return the combinations, without those for which another is as fast at a lower SINR."""
    schemes = [Mcs(modulation, rate) for modulation in modulations for rate in code_rates]
    entries = [McsEntry(mcs, mcs.efficiency, required_sinr(mcs, payload_length)) for mcs in schemes]
    table: list[McsEntry] = []
    for entry in sorted(entries, key=lambda entry: entry.required_sinr):
        if not table or entry.efficiency > table[-1].efficiency + 1e-9:
            table.append(entry)
    return tuple(table)
