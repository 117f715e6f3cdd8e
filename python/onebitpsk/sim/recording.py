"""The transmit vectors as a SigMF recording with one channel for each antenna."""

import os
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .._version import __version__
from ..phy import checks
from ..phy.libraries import install_command
from .config import ChannelFile, LinkConfig


def _import_sigmf() -> Any:
    try:
        import sigmf  # noqa: PLC0415 (an optional extra)
    except ImportError as error:
        raise ImportError(
            "--record needs the sigmf package, from the extra [sigmf]. "
            f"To install it, run: {install_command('sigmf')}"
        ) from error
    return sigmf


def _stem(name: str) -> str:
    """Return the path of both files without its suffix. A folder is made, and gets `tx`."""
    stem = name.removesuffix(".sigmf-data").removesuffix(".sigmf-meta")
    if stem.rpartition("/")[2] not in ("", ".", ".."):
        return stem
    Path(stem).mkdir(parents=True, exist_ok=True)
    return str(Path(stem, "tx"))


def _description(config: LinkConfig) -> str:
    channel = config.channel
    if isinstance(channel, ChannelFile):
        origin = Path(channel.path if isinstance(channel.path, str) else channel.path[0]).name
        if channel.realization is not None:
            origin += f", realisation {channel.realization}"
    else:
        origin = channel.spec or "Rayleigh fading"
    layout = "one sample a symbol"
    if grid := config.ofdm:
        layout = (
            f"OFDM symbols of {grid.fft_length} samples after a prefix of "
            f"{grid.prefix_length}, {grid.occupied} subcarriers"
        )
    if config.dac_filter:
        layout += ", before the DAC filter"
    return (
        f"DAC levels, {layout}: {config.method}, {config.users} users, "
        f"{config.order}-{config.modulation.upper()}, {config.csi} CSI, seed {config.seed}, "
        f"channels from {origin}"
    )


class Recording:
    """The flowgraph writes the samples to `sink`, and `finish` then describes them."""

    def __init__(self, config: LinkConfig, name: str) -> None:
        self._sigmf = _import_sigmf()
        stem = _stem(name)
        self._data_path = Path(f"{stem}.sigmf-data")
        self._meta_path = Path(f"{stem}.sigmf-meta")
        self._vector_bytes = gr.sizeof_gr_complex * config.antennas
        self._fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": config.antennas,
            "core:sample_rate": checks.real("sample_rate", config.sample_rate, 1, 1e12),
            "core:recorder": f"gr-onebitpsk {__version__}",
            "core:description": _description(config),
        }
        for path in (self._data_path, self._meta_path):
            if path.exists():
                raise FileExistsError(f"{path} exists already; record under another name")
        self._data_path.touch()  # it fails with a clearer error than the sink would
        self.sink = blocks.file_sink(self._vector_bytes, str(self._data_path))

    def finish(self, max_vectors: int) -> None:
        """Cut the data to `max_vectors` and write the metadata. An empty recording is removed."""
        self.sink.close()
        vectors = min(self._data_path.stat().st_size // self._vector_bytes, max_vectors)
        if vectors == 0:
            self._data_path.unlink()
            return
        os.truncate(self._data_path, vectors * self._vector_bytes)
        recording = self._sigmf.SigMFFile(data_file=self._data_path, global_info=self._fields)
        recording.add_capture(0)
        recording.validate()
        self._meta_path.write_text(recording.dumps() + "\n", encoding="utf-8")
