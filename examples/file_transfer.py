"""Send a different file to each user through the closed loop, and recover them.

    python file_transfer.py a.pdf b.jpg c.txt --out received

A file goes as packets, ended by an empty one. Nothing is corrected or sent again, so it arrives
whole only at high SNR; a damaged one is reported.
"""

import argparse
import sys
import time
from collections import deque
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr, onebitpsk

ORDER, PACKET_BYTES = 4, 1000
PATIENCE = 100  # frames in which no packet leaves


class Link:
    def __init__(self, users: int, antennas: int, snr_db: float) -> None:
        frame = onebitpsk.Frame(antennas, ORDER)
        top = self.top = gr.top_block("file transfer")
        self.sender = onebitpsk.packet_sender(users, frame)
        precoder = onebitpsk.precoder(
            users, antennas, ORDER, "relax-descent", frame=frame, wait_for_csi=True, csi_timeout=60
        )
        split = blocks.vector_to_streams(gr.sizeof_gr_complex, users)
        top.connect(
            self.sender,
            onebitpsk.frame_builder(users, frame, batch_size=512),
            onebitpsk.rayleigh_fading(users, antennas, frame.length, correlation=0.999),
            precoder,
            onebitpsk.mu_miso_channel(users, antennas, snr_db),
            split,
        )
        collector = onebitpsk.csi_collector(users, antennas)
        top.msg_connect(collector, "csi", precoder, "csi")
        top.msg_connect(collector, "csi", self.sender, "csi")
        self.receivers = [onebitpsk.frame_receiver(user, frame) for user in range(users)]
        self.stores = [blocks.message_debug() for _ in range(users)]
        for user, receiver in enumerate(self.receivers):
            unpacker = onebitpsk.packet_receiver(user, frame)
            top.connect((split, user), receiver, unpacker)
            top.msg_connect(receiver, "report", collector, "report")
            top.msg_connect(unpacker, "out", self.stores[user], "store")

    def send(self, packets: list[list[bytes]]) -> None:
        """Returns once all have arrived, or once nothing has moved for a while."""
        unsent, sent, since = [deque(own) for own in packets], self.sender.sent_packets, 0.0
        while [store.num_messages() for store in self.stores] != list(map(len, packets)):
            for user, queue in enumerate(unsent):
                while queue and self.sender.send(user, queue[0]):
                    queue.popleft()
            frame = self.receivers[0].status()["frame"]
            if self.sender.sent_packets != sent:
                sent, since = self.sender.sent_packets, frame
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
