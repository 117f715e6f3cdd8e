"""After `onebitpsk link` on a file: tells if its SER casts doubt on the file's axes."""

import warnings

from ..channels.chance import is_near_chance, warn_if_near_chance
from ..channels.files import Reading
from ..channels.pool import open_pool
from ..phy.alphabets import make_modulation
from ..sim.config import ChannelFile, LinkConfig, PerfectCsi


def warn_of_wrong_axes(config: LinkConfig, file: ChannelFile, ser: float) -> None:
    modulation = make_modulation(config.order, config.modulation)
    if not is_near_chance(ser, modulation):
        return  # which saves reading the file again
    keywords = dict(file.keywords)
    pick_users = keywords.pop("pick_users", None)
    normalize = keywords.pop("normalize", "matrix")
    size = config.users, config.antennas
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the link has given these already
        pool = open_pool(file.path, Reading(**keywords), size, config.ofdm, pick_users, normalize)
    csi_error = config.mode.csi_error if isinstance(config.mode, PerfectCsi) else 0.0
    warn_if_near_chance(ser, pool, modulation, config.snr_db, csi_error)
