"""Runs a generated USRP program with a stand-in for gnuradio.uhd, so that no radio is ever sought.

    python radio_stand_in.py PROGRAM AIR_ADDRESS [the program's flags]

The sink mixes its antennas for two users and publishes that. A source adds a radio's impairments.
"""

import runpy
import sys
import types

import gnuradio
import numpy as np
from gnuradio import blocks, channels, gr, zeromq

program, air, *flags = sys.argv[1:]
SLOWDOWN = 4
CHANNEL = np.array([[1, 1j, -1, 0.8], [1j, 0.9, 1j, -1j]])


class Radio(gr.hier_block2):
    def __init__(self, address, inputs, outputs):
        ports = (gr.io_signature(count, count, 8) for count in (inputs, outputs))
        super().__init__("stand-in", *ports)
        self.boards = max(address.count("addr"), 1)

    def get_num_mboards(self):
        return self.boards

    def get_samp_rate(self):
        return 999_024.0

    def set_clock_source(self, source, board):
        if board >= self.boards:
            raise RuntimeError(f"there is no board {board}")
        print("clock", source, board)

    def _accept(self, *_):
        pass

    set_samp_rate = set_center_freq = set_antenna = set_gain = set_time_source = _accept
    set_time_now = set_time_unknown_pps = set_start_time = _accept


class Sink(Radio):
    def __init__(self, address, arguments, *_):
        super().__init__(address, len(arguments["channels"]), 0)
        mix, join = blocks.multiply_matrix_cc(CHANNEL.tolist()), blocks.streams_to_vector(8, 2)
        for antenna in range(4):
            self.connect((self, antenna), (mix, antenna))
        for user in range(2):
            self.connect((mix, user), (join, user))
        self.connect(join, blocks.throttle(16, 1e6 / SLOWDOWN), zeromq.pub_sink(8, 2, air))


class Source(Radio):
    def __init__(self, address, _):
        super().__init__(address, 0, 1)
        user, split = int(flags[flags.index("--user") + 1]), blocks.vector_to_streams(8, 2)
        impaired = channels.channel_model(0.02, 0.012, 1 + 5e-6, [1j], 1)
        self.connect(zeromq.sub_source(8, 2, air), split)
        self.connect((split, 1 - user), blocks.null_sink(8))
        self.connect((split, user), impaired, blocks.add_const_cc(0.1), self)


uhd = gnuradio.uhd = sys.modules["gnuradio.uhd"] = types.ModuleType("gnuradio.uhd")
uhd.usrp_sink, uhd.usrp_source, uhd.stream_args, uhd.time_spec = Sink, Source, dict, float
sys.argv = [program, *flags]
runpy.run_path(program, run_name="__main__")
