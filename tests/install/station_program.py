"""One station as a program, with public names only, so that it runs on earlier releases too.

    station_program.py base KIND UPLINK SETTINGS SAMPLES_0 SAMPLES_1
    station_program.py user KIND UPLINK USER SAMPLES

A user prints a line of JSON once all its packets have come, and then goes on reporting.
"""

import json
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk, zeromq

FRAMES = {
    "psk": onebitpsk.Frame(16, 4, 1000),
    "ofdm": onebitpsk.Frame(16, 16, 900, 2, "qam", onebitpsk.Ofdm(64, 30, 8)),
}


def packets_for(user):
    rng = np.random.default_rng(user)
    return [rng.bytes(size) for size in rng.integers(900, size=20)]


def run_base(frame, uplink, settings, *addresses):
    top = gr.top_block()
    base = onebitpsk.base_station(2, frame, "3/4", wait_for_csi=True, **json.loads(settings))
    channel = onebitpsk.fading_channel(2, 16, 25, taps=3 if frame.ofdm else 1)
    split = blocks.vector_to_streams(8, 2)
    top.connect(base, channel, split)
    top.msg_connect(onebitpsk.feedback_source(uplink), "out", base, "report")
    for user, address in enumerate(addresses):
        top.connect((split, user), zeromq.push_sink(8, 1, address))
        for packet in packets_for(user):
            base.send(user, packet)
    top.run()


def run_user(frame, uplink, user, address):
    top, station = gr.top_block(), onebitpsk.user_station(int(user), frame)
    packets, reports = blocks.message_debug(), blocks.message_debug()
    top.connect(zeromq.pull_source(8, 1, address), station)
    top.msg_connect(station, "report", onebitpsk.feedback_sink(uplink), "in")
    top.msg_connect(station, "report", reports, "store")
    top.msg_connect(station, "out", packets, "store")
    top.start()
    expected = packets_for(int(user))
    while packets.num_messages() + station.lost_packets < len(expected):
        time.sleep(0.01)
    pdus = [packets.get_message(index) for index in range(packets.num_messages())]
    last_report = reports.get_message(reports.num_messages() - 1)
    result = {
        "release": onebitpsk.__version__,
        "is_whole": [bytes(pmt.to_python(pmt.cdr(pdu))) for pdu in pdus] == expected,
        "is_compact": pmt.is_u8vector(pmt.cdr(last_report)),
    }
    print("result", json.dumps(result), flush=True)
    top.wait()


if __name__ == "__main__":
    role, kind, *arguments = sys.argv[1:]
    {"base": run_base, "user": run_user}[role](FRAMES[kind], *arguments)
