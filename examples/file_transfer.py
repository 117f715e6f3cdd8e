"""Send a different file to each user through the closed loop, and recover them.

    python file_transfer.py a.pdf b.jpg c.txt --out received

Each user's bytes are its file's length, the file and a CRC-32, then zeros up to the longest. There
is no error correction, so a file arrives whole only at high SNR; a damaged one is reported.
"""

import argparse
import struct
import sys
import tempfile
import zlib
from pathlib import Path

from gnuradio import blocks, gr, onebitpsk

ORDER = 4
LENGTH, CRC = struct.Struct(">Q"), struct.Struct(">I")


def wrap(content: bytes, size: int) -> bytes:
    packet = LENGTH.pack(len(content)) + content
    return (packet + CRC.pack(zlib.crc32(packet))).ljust(size, b"\0")


def unwrap(packet: bytes) -> bytes | None:
    """The file in a user's bytes, or None if it is damaged."""
    end = LENGTH.size + int.from_bytes(packet[: LENGTH.size])
    if packet[end : end + CRC.size] != CRC.pack(zlib.crc32(packet[:end])):
        return None
    return packet[LENGTH.size : end]


def transmit(sent: list[Path], received: list[Path], antennas: int, snr_db: float) -> None:
    users, frame = len(sent), onebitpsk.Frame(antennas, ORDER)
    top = gr.top_block("file transfer")
    join, split = onebitpsk.bit_mapper(users, ORDER), blocks.vector_to_streams(8, users)
    precoder = onebitpsk.precoder(
        users, antennas, ORDER, "relax-descent", frame=frame, wait_for_csi=True, csi_timeout=60
    )
    top.connect(
        join,
        onebitpsk.frame_builder(users, frame),
        onebitpsk.rayleigh_fading(users, antennas, frame.length, correlation=0.999),
        precoder,
        onebitpsk.mu_miso_channel(users, antennas, snr_db),
        split,
    )
    collector = onebitpsk.csi_collector(users, antennas)
    top.msg_connect(collector, "csi", precoder, "csi")
    sinks = [blocks.file_sink(1, str(path)) for path in received]
    for user, (path, sink) in enumerate(zip(sent, sinks, strict=True)):
        receiver = onebitpsk.frame_receiver(user, frame)
        top.connect(blocks.file_source(1, str(path)), (join, user))
        top.connect((split, user), receiver, onebitpsk.bit_demapper(ORDER), sink)
        top.msg_connect(receiver, "report", collector, "report")
    top.handle_sigint = False  # let Ctrl-C through, rather than end as if all had been sent
    try:
        top.run()
    finally:
        top.stop()
        top.wait()
        for sink in sinks:
            sink.close()


def transfer(files: list[Path], out: Path, antennas: int, snr_db: float) -> bool:
    """Returns whether every file arrived."""
    contents = [path.read_bytes() for path in files]
    size = LENGTH.size + max(map(len, contents)) + CRC.size
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        sent = [Path(scratch, f"sent{user}") for user in range(len(files))]
        received = [path.with_suffix(".received") for path in sent]
        for path, content in zip(sent, contents, strict=True):
            path.write_bytes(wrap(content, size))
        transmit(sent, received, antennas, snr_db)
        results = [unwrap(path.read_bytes()) for path in received]
    for user, (path, result) in enumerate(zip(files, results, strict=True)):
        if result is None:
            print(f"user {user}: {path.name} was damaged on the way, and is not saved")
        else:
            target = out / f"user{user}_{path.name}"
            target.write_bytes(result)
            print(f"user {user}: {len(result)} bytes in {target}")
    return None not in results


def main() -> int:
    parser = argparse.ArgumentParser(description="Send a different file to each user.")
    parser.add_argument("files", nargs="+", type=Path, help="one for each user")
    parser.add_argument("--out", type=Path, default=Path("received"), help="where they arrive")
    parser.add_argument("--antennas", type=int, default=32)
    parser.add_argument("--snr-db", type=float, default=25)
    args = parser.parse_args()
    try:
        return 0 if transfer(args.files, args.out, args.antennas, args.snr_db) else 1
    except (OSError, ValueError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
