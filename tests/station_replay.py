"""Replays recorded samples through the layers that have small kernels, and returns their numbers.

As a program it does so with the compiled module hidden, so that the kernels' NumPy twins run. It
then also returns the names of all functions that ran.
"""

import pickle
import sys
from types import SimpleNamespace

if __name__ == "__main__":
    sys.modules["gnuradio.onebitpsk._native"] = None

import numpy as np
from cell_loop import RepetitionCoder
from gnuradio.onebitpsk.blocks.wire.pmts import to_vectors, values_of
from gnuradio.onebitpsk.channels.convolution import through_flat_channels
from gnuradio.onebitpsk.framing.payload.coded import possible_modulations
from gnuradio.onebitpsk.framing.payload.mother_code import convolve
from gnuradio.onebitpsk.framing.payload.soft_bits import quantize, soft_bits
from gnuradio.onebitpsk.framing.plan import PlanEncoder
from gnuradio.onebitpsk.framing.receiver.events import FrameStart, ReceivedFrame
from gnuradio.onebitpsk.framing.receiver.frame_receiver import FrameReceiver
from gnuradio.onebitpsk.framing.receiver.output_policy import ServedOnly
from gnuradio.onebitpsk.mac.user_station import UserMac


def receive(frame, pulse, samples):
    receiver = FrameReceiver(frame, 0, pulse, ServedOnly(), False, possible_modulations(frame))
    mac = UserMac(frame, 0, pulse.samples_per_symbol, RepetitionCoder(), lambda text: None)
    found = {"sync": [], "channel": [], "status": [], "payload": [], "soft bytes": [], "bytes": []}
    for piece in np.array_split(samples, 37):
        for event in receiver.feed(piece):
            if isinstance(event, FrameStart):
                position, cfo, *rest = event.sync
                found["sync"].append([position, *cfo, *rest, event.noise_power])
                found["channel"].append(event.channel)
            elif isinstance(event, ReceivedFrame) and event.is_served:
                numbers = event.snr_db, event.sinr_db, event.evm, event.cfo, event.clock_offset
                found["status"].append([event.modulation.order, *numbers])
                found["payload"].append(event.payload)
                soft = soft_bits(event.payload, event.modulation, frame.ofdm)
                found["soft bytes"].append(quantize(soft, 0.75))
                mac.process(event)
                found["bytes"].append([mac.reassembler.received_packets])
    return found


def encode(frame, plans):
    coder = SimpleNamespace(encode=convolve)
    encoder = PlanEncoder(frame, len(plans[-1].grants), coder)
    return {"indices": [encoder.encode(plan).indices for plan in plans]}


def send(channels, levels):
    received = np.zeros(channels.shape[:2], np.complex64)
    through_flat_channels(channels, levels, received)
    return {"received": received}


def wrap(vectors):
    return {"vectors": [values_of(vector) for vector in to_vectors(vectors)]}


def replay(cases):
    return {name: globals()[step](*arguments) for name, (step, *arguments) in cases.items()}


if __name__ == "__main__":
    cases, called = pickle.load(sys.stdin.buffer), set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code.co_name.lstrip("_")))
    numbers = replay(cases)
    sys.setprofile(None)
    pickle.dump((numbers, called), sys.stdout.buffer)
