"""After `onebitpsk link` on a file: tells if its SER casts doubt on the file's axes."""

import warnings

from ..channels.chance import is_near_chance, warn_if_near_chance
from ..phy.alphabets import make_modulation
from ..sim.config import ChannelFile, LinkConfig, PerfectCsi


def warn_of_wrong_axes(config: LinkConfig, file: ChannelFile, ser: float) -> None:
    modulation = make_modulation(config.order, config.modulation)
    if not is_near_chance(ser, modulation):
        return  # which saves reading the file again
    size = config.users, config.antennas
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the link has given these already
        pool = file.read(size, config.ofdm)
    csi_error = config.mode.csi_error if isinstance(config.mode, PerfectCsi) else 0.0
    warn_if_near_chance(ser, pool, modulation, config.snr_db, csi_error)
