"""Both MAC layers, the transmitter and the receiver in a closed loop, on arrays alone."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Frame, Ofdm
from gnuradio.onebitpsk.framing.assembly import FrameAssembler
from gnuradio.onebitpsk.framing.frame import modulation_of, symbol_samples
from gnuradio.onebitpsk.framing.plan import PlanEncoder
from gnuradio.onebitpsk.framing.receiver.events import PayloadSymbols
from gnuradio.onebitpsk.framing.receiver.frame_receiver import FrameReceiver
from gnuradio.onebitpsk.framing.receiver.matched_filter import PulseShape
from gnuradio.onebitpsk.framing.receiver.output_policy import ServedOnly
from gnuradio.onebitpsk.framing.transmitter import FrameTransmitter
from gnuradio.onebitpsk.mac.base_station import BaseStationMac
from gnuradio.onebitpsk.mac.packet_format import Packet
from gnuradio.onebitpsk.mac.report import Report
from gnuradio.onebitpsk.mac.user_station import UserMac
from gnuradio.onebitpsk.precoders.stream import StreamPrecoder

from support import cells, rayleigh, received

USERS = 4
FRAMES = [Frame(32, 4, 600), Frame(32, 16, 600, 2, "qam", Ofdm(64, 30, 8))]
PACKETS = [bytes([index]) * 70 for index in range(9)]
STEERING = np.exp(1j * np.pi * np.outer(np.sin([-0.7, -0.2, 0.3, 0.9]), np.arange(32)))
CHANNELS = {
    "Rayleigh": rayleigh(0, USERS, 32),
    "line of sight with path loss": STEERING * np.array([[1], [0.5], [2], [1]]),
    "3GPP": cells("umi_32x4")[0, 60] / abs(cells("umi_32x4")[0, 60]).mean(axis=1).min(),
}


class RepetitionCoder:
    """A code of the right rate and length, so that the loop needs no GNU Radio."""

    def encode(self, bits):
        return np.append(bits, np.zeros(6, np.uint8)).repeat(2)

    def decode(self, soft_bits):
        return (soft_bits.reshape(-1, 2).mean(axis=1) > 128)[:-6]


def run_loop(frame, channel, symbols_per_call=10**6, lost_frames=()):
    """Return the DAC levels, each user's packets and MAC layer, and all warnings."""
    warnings, coder = [], RepetitionCoder()
    base = BaseStationMac(frame, USERS, 100, warnings.append)
    base.set_code("1/2")
    link = (USERS, 32), modulation_of(frame), frame.ofdm, warnings.append
    precoder = StreamPrecoder(*link, sends_frames=True, warns_when_muted=False)
    precoder.set_method("relax-descent", {})
    encoder, assembler = PlanEncoder(frame, USERS, coder), FrameAssembler(frame, USERS)
    transmitter = FrameTransmitter(frame, precoder)
    receivers = [FrameReceiver(frame, user, PulseShape(), ServedOnly()) for user in range(USERS)]
    macs = [UserMac(frame, user, 1, coder, warnings.append) for user in range(USERS)]
    for user in base.users:
        for packet in PACKETS:
            user.segmenter.enqueue(packet)

    sent, packets = [], [[] for _ in macs]
    for number in range(22):
        plan = base.next_plan(number)
        indices = assembler.assemble(encoder.encode(plan))
        levels = np.empty((frame.length * symbol_samples(frame), 32), np.complex64)
        out, done = levels, 0
        if frame.ofdm:
            indices = indices.reshape(frame.length, -1, USERS)
            out = levels.reshape(frame.length, -1, 32)
        while done < frame.length:
            some = indices[done : done + symbols_per_call]
            done += transmitter.render(number * frame.length + done, plan.csi, some, out[done:])
        sent.append(levels)
        samples = received(channel, levels) * (number not in lost_frames)
        samples = samples + 0.05 * rayleigh(number, len(levels), USERS)
        for user, (receiver, mac) in enumerate(zip(receivers, macs, strict=True)):
            events = receiver.feed(samples[:, user])
            for event in (e for e in events if not isinstance(e, PayloadSymbols)):
                for output in mac.process(event):
                    if isinstance(output, Report):
                        base.on_report(output)
                    elif isinstance(output, Packet):
                        packets[user].append(output.content)
    return np.array(sent), packets, macs, warnings


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("frame", FRAMES, ids=["single carrier", "OFDM"])
def test_every_packet_arrives(frame, channel):
    _, packets, macs, warnings = run_loop(frame, CHANNELS[channel])
    assert packets == [PACKETS] * USERS
    assert [(mac.status.code, mac.status.csi_age) for mac in macs] == [("1/2", 1)] * USERS
    assert warnings == []


@pytest.mark.parametrize("frame", FRAMES, ids=["single carrier", "OFDM"])
def test_the_samples_do_not_depend_on_the_ranges_that_are_rendered(frame):
    whole, cut = (run_loop(frame, CHANNELS["Rayleigh"], count)[0] for count in (10**6, 7))
    assert np.array_equal(whole, cut)


@pytest.mark.parametrize("frame", FRAMES, ids=["single carrier", "OFDM"])
def test_a_lost_frame_costs_the_packets_that_it_touches_and_they_are_counted(frame):
    _, packets, macs, _ = run_loop(frame, CHANNELS["Rayleigh"], lost_frames=[5])
    for got, mac in zip(packets, macs, strict=True):
        assert 1 <= mac.reassembler.lost_packets == len(PACKETS) - len(got) <= 3
        assert got == [packet for packet in PACKETS if packet in got]
