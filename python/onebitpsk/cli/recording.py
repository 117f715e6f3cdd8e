"""The transmit vectors as a SigMF recording with one channel for each antenna."""

import os
from argparse import Namespace
from pathlib import Path

from .._version import __version__
from ..phy import checks


class Recording:
    """A file sink fills `data_path`; `finish` then describes it."""

    def __init__(self, args: Namespace) -> None:
        try:
            import sigmf
        except ImportError as error:
            raise ImportError(
                "--record needs the sigmf package: install gr-onebitpsk with its sigmf extra "
                "(pip install '.[sigmf]')"
            ) from error
        name = args.record.removesuffix(".sigmf-data").removesuffix(".sigmf-meta")
        if name.rpartition("/")[2] in ("", ".", ".."):  # a folder
            Path(name).mkdir(parents=True, exist_ok=True)
            name = str(Path(name, "tx"))
        self.data_path, self._meta_path = Path(f"{name}.sigmf-data"), Path(f"{name}.sigmf-meta")
        self._sigmf, self._vector_bytes = sigmf, 8 * args.antennas
        origin = Path(args.channels[0]).name if args.channels else "Rayleigh fading"
        layout = "one sample a symbol"
        if grid := args.ofdm:
            layout = (
                f"OFDM symbols of {grid.fft_length} samples after a prefix of "
                f"{grid.prefix_length}, {grid.occupied} subcarriers"
            )
        layout += ", before the DAC filter" * bool(args.dac_filter)
        self._fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": args.antennas,
            "core:sample_rate": checks.real("sample_rate", args.sample_rate, 1, 1e12),
            "core:recorder": f"gr-onebitpsk {__version__}",
            "core:description": (
                f"DAC levels, {layout}: {args.method}, {args.users} users, "
                f"{args.order}-{args.modulation.upper()}, {args.csi} CSI, seed {args.seed}, "
                f"channels from {origin}"
            ),
        }
        for path in (self.data_path, self._meta_path):
            if path.exists():
                raise FileExistsError(f"{path} exists already; record under another name")
        self.data_path.touch()

    def finish(self, most_vectors: int) -> None:
        vectors = min(self.data_path.stat().st_size // self._vector_bytes, most_vectors)
        if vectors == 0:
            self.data_path.unlink()
            return
        os.truncate(self.data_path, vectors * self._vector_bytes)
        recording = self._sigmf.SigMFFile(data_file=self.data_path, global_info=self._fields)
        recording.add_capture(0)
        recording.validate()
        self._meta_path.write_text(recording.dumps() + "\n", encoding="utf-8")
