"""Send a different file to each user through the closed loop, and recover them.

    python file_transfer.py a.pdf b.jpg c.txt --out received

A file goes as coded packets, ended by an empty one. Each user gets the MCS that its SNR allows, and
what is lost is sent again. A file that does not arrive whole is reported.
"""

import argparse
import sys
import time
from collections import deque
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr, onebitpsk

PACKET_BYTES = 1000
PATIENCE = 100  # frames in which no packet leaves


class Link:
    def __init__(self, users: int, antennas: int, snr_db: float) -> None:
        frame, top = onebitpsk.Frame(antennas, 4), gr.top_block("file transfer")
        base = onebitpsk.base_station(users, frame, order="auto", wait_for_csi=True, csi_timeout=60)
        split = blocks.vector_to_streams(gr.sizeof_gr_complex, users)
        top.connect(base, onebitpsk.fading_channel(users, antennas, snr_db, doppler=2e-6), split)
        self.top, self.base, self.stores = top, base, [blocks.message_debug() for _ in range(users)]
        for user, store in enumerate(self.stores):
            top.connect((split, user), station := onebitpsk.user_station(user, frame))
            top.msg_connect(station, "report", base, "report")
            top.msg_connect(station, "out", store, "store")

    def send(self, packets: list[list[bytes]]) -> None:
        """Returns once all have arrived, or once nothing has moved for a while."""
        unsent, sent, since = [deque(own) for own in packets], self.base.sent_packets, 0.0
        while [store.num_messages() for store in self.stores] != list(map(len, packets)):
            for user, queue in enumerate(unsent):
                while queue and self.base.send(user, queue[0]):
                    queue.popleft()
            frame = self.base.status(0)["frame"]
            if self.base.sent_packets != sent:
                sent, since = self.base.sent_packets, frame
            if frame > since + PATIENCE:
                return
            time.sleep(0.02)


def content(store: Any) -> bytes | None:
    """The file in a user's packets, or None if one is missing."""
    pdus = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    if not pdus or pdus[-1][0]["sequence"] != len(pdus) - 1 or len(pdus[-1][1]):
        return None
    return b"".join(bytes(data) for _, data in pdus)


def transfer(files: list[Path], out: Path, antennas: int, snr_db: float) -> bool:
    """Returns whether every file arrived."""
    packets = [
        [data[start : start + PACKET_BYTES] for start in range(0, len(data), PACKET_BYTES)] + [b""]
        for data in map(Path.read_bytes, files)
    ]
    out.mkdir(parents=True, exist_ok=True)
    link = Link(len(files), antennas, snr_db)
    try:
        link.top.start()
        link.send(packets)
    finally:
        link.top.stop()
        link.top.wait()
    results = list(map(content, link.stores))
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
