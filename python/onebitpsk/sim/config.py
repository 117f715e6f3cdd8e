"""The settings of a simulated link. This file does not need GNU Radio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..channels.files import Reading
from ..channels.pool import Pool, open_pool
from ..framing.frame import Frame
from ..phy.ofdm import Ofdm
from ..phy.specs import parse_spec
from ..precoders.methods import checked_options


@dataclass(frozen=True)
class ChannelModel:
    spec: str | None = None  # such as "rician:k_db=10"; None is Rayleigh fading
    taps: str | None = None


@dataclass(frozen=True)
class ChannelFile:
    path: str | Sequence[str]
    keywords: Mapping[str, Any] = field(default_factory=dict)  # for channel_replay
    holds_first: bool = False  # whether its first channel lasts for the whole run
    realization: int | None = None  # the only one that is used, counted from 0

    def read(self, size: tuple[int, int], grid: Ofdm | None) -> Pool:
        """Return the file's channels for a link of this size, which is (users, antennas)."""
        keywords = dict(self.keywords)
        pick_users = keywords.pop("pick_users", None)
        normalize = keywords.pop("normalize", "matrix")
        return open_pool(
            self.path, Reading(**keywords), size, grid, pick_users, normalize, self.realization
        )

    def with_channels(self, pool: Pool) -> "ChannelFile":
        """Return it with these channels in place of the file, as an array that loads as it is."""
        axes = ["realization", pool.axis, "user", "antenna"]
        keywords = {
            "axes": ",".join(filter(None, axes)),
            "pick_users": "random" if pool.is_random else None,
            "normalize": pool.normalize,
        }
        values: Any = pool.values
        return ChannelFile(values, keywords, self.holds_first)


@dataclass(frozen=True)
class LoopSettings:
    """The frame, and the impairments of each user's radio."""

    payload_length: int | None = None
    pilot_repeats: int = Frame.pilot_repeats
    max_delay: int = 0  # samples
    max_carrier_offset: float = 0.0  # cycles per sample


@dataclass(frozen=True)
class PerfectCsi:
    """The precoder is told the channel. There are no frames."""

    coherence: int | None = None  # symbols; None is 256, or 14 with OFDM
    correlation: float = 0.0
    csi_error: float = 0.0


@dataclass(frozen=True)
class SoundedCsi:
    """The users measure a channel that lasts for one frame, and the payload is random symbols."""

    loop: LoopSettings = LoopSettings()
    correlation: float = 1.0


@dataclass(frozen=True)
class Stations:
    """The two stations carry packets to moving users."""

    loop: LoopSettings = LoopSettings()
    packets: int | None = None  # for each user; None sends for as long as `symbols` last
    code: str = "auto"
    station_order: int | str | Sequence[int | str] | None = None  # the base station's `order`
    scheduler: str = "proportional-fair"
    retries: int = 3
    doppler_hz: float = 0.0  # on a channel model
    coherence: int | None = None  # symbols for each channel of a file; None holds the first


@dataclass(frozen=True)
class LinkConfig:
    mode: PerfectCsi | SoundedCsi | Stations
    users: int
    antennas: int
    order: int
    modulation: str
    method: str  # with any options, as in "iht-bf:threads=2"
    snr_db: float
    channel: ChannelModel | ChannelFile = ChannelModel()
    ofdm: Ofdm | None = None
    dac_filter: str | None = None
    symbols: int = 100_000  # for each user
    seed: int = 0
    sample_rate: float = 1e6
    record: str | None = None  # the name of a SigMF recording

    @property
    def csi(self) -> str:
        return "perfect" if isinstance(self.mode, PerfectCsi) else "sounded"

    def precoder_keywords(self) -> dict[str, Any]:
        """Return the method and its options. It assumes the link's SNR unless it names another."""
        method, options = parse_spec(self.method)
        return {"method": method, "snr_db": self.snr_db, **checked_options(options, method)}

    def frame(self, loop: LoopSettings) -> Frame:
        layout: Any = loop.payload_length, loop.pilot_repeats, self.modulation, self.ofdm
        return Frame(self.antennas, self.order, *layout)
