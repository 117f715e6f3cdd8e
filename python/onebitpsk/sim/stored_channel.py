"""The downlink of the stations, on the channels of a file."""

import math
import warnings

import numpy as np

from ..blocks.runtime.base import Block, Port
from ..channels.convolution import Echoes
from ..channels.noise import WhiteNoise
from ..framing.frame import Frame, frame_samples
from ..phy import checks
from ..phy.draws import Stream, generator
from ..phy.types import Complex
from .config import ChannelFile, LinkConfig
from .parts import FOR_EVER
from .sounded_file import prepared_for_sounding

BATCH_VALUES = 2**19


class StoredChannel(Block):
    """Applies the file's channels in turn, and adds the users' noise.

    Each lasts for `coherence` symbols, rounded up to whole frames. With None the first one stays.
    """

    def __init__(
        self, config: LinkConfig, file: ChannelFile, frame: Frame, coherence: int | None
    ) -> None:
        users, antennas = config.users, config.antennas
        size = users, antennas
        ports = [Port(np.complex64, antennas)], [Port(np.complex64, users)]
        super().__init__(*ports, BATCH_VALUES // max(*size, 64))
        self._samples_per_channel = FOR_EVER
        if coherence is not None:
            frames = math.ceil(checks.integer("coherence", coherence, 1) / frame.length)
            self._samples_per_channel = frames * frame_samples(frame)

        is_new_each_frame = self._samples_per_channel == frame_samples(frame)
        prepared = prepared_for_sounding(file, size, frame.ofdm, is_new_each_frame)
        self._pool = prepared.read(size, frame.ofdm)
        if coherence is None and not file.holds_first and len(self._pool.values) > 1:
            warnings.warn(
                f"the stations stay on the first of the file's {len(self._pool.values)} channels. "
                "--realization chooses one, and --coherence goes through them all",
                stacklevel=1,
            )
        self._seed = config.seed
        self._noise = WhiteNoise(config.snr_db, config.seed)

    def _rewind(self) -> None:
        self._noise.rewind()
        self._rng = generator(self._seed, Stream.CHANNEL)
        self._echoes = Echoes(self._pool.users)

    def _process(self, levels: Complex, out: Complex) -> int:
        index, elapsed = divmod(self._position(), self._samples_per_channel)
        if elapsed == 0:
            channel = self._pool.take([index], self._rng)
            self._taps = channel.reshape(-1, *channel.shape[-2:])
        count = min(len(out), self._samples_per_channel - elapsed)
        self._echoes.convolve(self._taps, levels[:count], out[:count])
        self._noise.add_to(out[:count])
        return count
