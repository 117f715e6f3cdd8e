"""Turns the flags of `onebitpsk link` into a LinkConfig, and refuses those that have no effect."""

from argparse import Namespace
from typing import Any

from ..channels.models import is_model
from ..phy.alphabets import make_modulation
from ..precoders.methods import default_method
from ..sim.config import (
    ChannelFile,
    ChannelModel,
    LinkConfig,
    LoopSettings,
    PerfectCsi,
    SoundedCsi,
    Stations,
)
from .arguments import FILE_FLAGS, channels_of

SOUNDING_FLAGS = ("payload_length", "pilot_repeats", "max_delay", "max_carrier_offset")
STATION_FLAGS = ("packets", "code", "station_order", "scheduler", "retries", "doppler_hz")


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of these flags that were given. The others keep the configuration's defaults."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _refuse(args: Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in _given(args, *names):
        raise ValueError(f"--{name.replace('_', '-')} has no effect {reason}")


def _mode(args: Namespace, has_file: bool) -> PerfectCsi | SoundedCsi | Stations:
    station_flags = _given(args, *STATION_FLAGS)
    if station_flags and args.csi == "perfect":
        raise ValueError("the stations measure the channel, so they do not go with --csi perfect")
    if not station_flags and args.csi != "sounded":
        _refuse(args, SOUNDING_FLAGS, "with --csi perfect")
        return PerfectCsi(**_given(args, "coherence", "correlation", "csi_error"))

    if args.csi_error:
        _refuse(args, ("csi_error",), "with --csi sounded")
    loop = LoopSettings(**_given(args, *SOUNDING_FLAGS))
    if not station_flags:
        _refuse(args, ("coherence",), "with --csi sounded")
        return SoundedCsi(loop, **_given(args, "correlation"))

    if not has_file:
        _refuse(
            args, ("coherence", "correlation"), "with the stations on a model; use --doppler-hz"
        )
    elif args.doppler_hz:
        _refuse(args, ("doppler_hz",), "with --channels from a file; --coherence steps through it")
    elif args.realization is not None:
        _refuse(args, ("coherence",), "with the stations and --realization")
    elif args.correlation == 1:
        _refuse(args, ("coherence",), "with --correlation 1")
    if args.packets is not None:
        _refuse(args, ("symbols",), "with --packets")
    return Stations(loop, **station_flags, **_given(args, "coherence"))


def _channel(args: Namespace) -> ChannelModel | ChannelFile:
    name, keywords = channels_of(args)
    if name is None or is_model(name):
        _refuse(args, (*FILE_FLAGS, "realization"), "without --channels from a file")
        return ChannelModel(name, args.taps)
    is_sounded = args.csi == "sounded" or bool(_given(args, *STATION_FLAGS))
    is_static = is_sounded and args.correlation == 1
    unused = ("taps",) if is_static else ("correlation", "taps")
    _refuse(args, unused, "with --channels from a file")
    holds_first = is_static or (is_sounded and args.realization is not None)
    return ChannelFile(name, keywords, holds_first, args.realization)


def link_config(args: Namespace) -> LinkConfig:
    channel = _channel(args)
    mode = _mode(args, has_file=isinstance(channel, ChannelFile))
    if not args.ofdm:
        _refuse(args, ("taps", "dac_filter", "subcarriers"), "without --ofdm")
    if not args.dac_filter:
        _refuse(args, ("plot",), "without --dac-filter")
    if not (args.record or isinstance(mode, Stations)):
        _refuse(args, ("sample_rate",), "without --record, --packets or --doppler-hz")

    modulation = make_modulation(args.order, args.modulation)
    usual_method = default_method(modulation, {"ofdm": args.ofdm})
    if isinstance(mode, Stations):
        usual_method = "relax-descent"
    return LinkConfig(
        mode=mode,
        channel=channel,
        method=args.method or usual_method,
        **_given(args, "users", "antennas", "order", "modulation", "snr_db", "seed", "symbols"),
        **_given(args, "ofdm", "dac_filter", "record", "sample_rate"),
    )
