"""Replays recorded samples and reports through the stations' layers, and returns all their numbers.

As a program it does so with the compiled module hidden, so that the kernels' NumPy twins run.
"""

import pickle
import sys

if __name__ == "__main__":
    sys.modules["gnuradio.onebitpsk._native"] = None

import numpy as np
from cell_loop import RepetitionCoder
from gnuradio.onebitpsk.framing.payload.coded import possible_modulations
from gnuradio.onebitpsk.framing.payload.mother_code import convolve
from gnuradio.onebitpsk.framing.payload.soft_bits import quantize, soft_bits
from gnuradio.onebitpsk.framing.plan import PlanEncoder
from gnuradio.onebitpsk.framing.receiver.events import FrameStart, ReceivedFrame
from gnuradio.onebitpsk.framing.receiver.frame_receiver import FrameReceiver
from gnuradio.onebitpsk.framing.receiver.output_policy import ServedOnly
from gnuradio.onebitpsk.mac.base_station import BaseStationMac
from gnuradio.onebitpsk.mac.prediction.predictor import ChannelPredictor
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


class Encoder:
    encode = staticmethod(convolve)


def plan(frame, users, order, reports):
    base = BaseStationMac(
        frame, users, lambda text: None, queue_size=1000, scheduler="proportional-fair", retries=3
    )
    base.set_order(order)
    for user in base.users[1:]:
        for number in range(100):
            user.downlink.queue.enqueue(bytes([number]) * 300)
    encoder = PlanEncoder(frame, users, Encoder())
    found = {"grants": [], "csi": [], "indices": []}
    for number in range(len(reports) // users):
        decided = base.next_plan(number)
        found["grants"] += [[g.user, g.mcs.efficiency, g.power_share] for g in decided.grants]
        found["csi"].append([] if decided.csi is None else decided.csi)
        found["indices"].append(encoder.encode(decided).indices)
        for report in reports[number * users : (number + 1) * users]:
            base.on_report(report)
    return found


def predict(reports, horizon):
    predictor = ChannelPredictor()
    found = {"taps": [], "doppler": []}
    for time, taps in reports:
        predictor.add(time, taps)
        found["taps"].append(predictor.predict(time + horizon))
        found["doppler"].append([predictor.doppler, predictor.is_unpredictable])
    return found


def replay(cases):
    return {name: globals()[step](*arguments) for name, (step, *arguments) in cases.items()}


if __name__ == "__main__":
    pickle.dump(replay(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
