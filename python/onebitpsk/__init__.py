"""One-bit precoding for the multi-user downlink, as functions and as GNU Radio blocks.

The names in `__all__` are the public interface. The subpackages are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .framing.frame import Frame
from .phy.alphabets import points
from .phy.ofdm import Ofdm
from .precoders.function import precode
from .precoders.own import batched

if TYPE_CHECKING:
    from .blocks.base_station import base_station
    from .blocks.bit_demapper import bit_demapper
    from .blocks.bit_mapper import bit_mapper
    from .blocks.channel_replay import channel_replay
    from .blocks.constellation import constellation
    from .blocks.csi_collector import csi_collector
    from .blocks.dac_filter import dac_filter
    from .blocks.error_rate import error_rate
    from .blocks.fading_channel import fading_channel
    from .blocks.feedback_sink import feedback_sink
    from .blocks.feedback_source import feedback_source
    from .blocks.frame_builder import frame_builder
    from .blocks.frame_receiver import frame_receiver
    from .blocks.mu_miso_channel import mu_miso_channel
    from .blocks.multipath_fading import multipath_fading
    from .blocks.ofdm_demodulator import ofdm_demodulator
    from .blocks.packet_receiver import packet_receiver
    from .blocks.packet_sender import packet_sender
    from .blocks.precoder import precoder
    from .blocks.psk_detector import psk_detector
    from .blocks.psk_source import psk_source
    from .blocks.rayleigh_fading import rayleigh_fading
    from .blocks.user_station import user_station
    from .blocks.wire.csi_format import csi_from_pmt, csi_to_pmt
    from .channels.files import load_channels
    from .study.sweep import sweep

__all__ = [
    "Frame",
    "Ofdm",
    "__version__",
    "base_station",
    "batched",
    "bit_demapper",
    "bit_mapper",
    "channel_replay",
    "constellation",
    "csi_collector",
    "csi_from_pmt",
    "csi_to_pmt",
    "dac_filter",
    "error_rate",
    "fading_channel",
    "feedback_sink",
    "feedback_source",
    "frame_builder",
    "frame_receiver",
    "load_channels",
    "mu_miso_channel",
    "multipath_fading",
    "ofdm_demodulator",
    "packet_receiver",
    "packet_sender",
    "points",
    "precode",
    "precoder",
    "psk_detector",
    "psk_source",
    "rayleigh_fading",
    "sweep",
    "user_station",
]

# Loaded on first use, so that the rest works without GNU Radio. A block's module has its name.
_MODULES = {
    "csi_from_pmt": ".blocks.wire.csi_format",
    "csi_to_pmt": ".blocks.wire.csi_format",
    "load_channels": ".channels.files",
    "sweep": ".study.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES.get(name, f".blocks.{name}"), __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
