"""Both stations' layers in a closed loop on arrays, frame by frame, without a flowgraph."""

import numpy as np
from gnuradio.onebitpsk.framing.frame import frame_samples, modulation_of
from gnuradio.onebitpsk.framing.payload.coded import possible_modulations
from gnuradio.onebitpsk.framing.plan import PlanEncoder
from gnuradio.onebitpsk.framing.receiver.events import PayloadSymbols
from gnuradio.onebitpsk.framing.receiver.frame_receiver import FrameReceiver
from gnuradio.onebitpsk.framing.receiver.matched_filter import PulseShape
from gnuradio.onebitpsk.framing.receiver.output_policy import ServedOnly
from gnuradio.onebitpsk.framing.transmitter import FrameTransmitter
from gnuradio.onebitpsk.mac.base_station import BaseStationMac
from gnuradio.onebitpsk.mac.packet_format import Packet
from gnuradio.onebitpsk.mac.planning import selection_of
from gnuradio.onebitpsk.mac.report import Report
from gnuradio.onebitpsk.mac.report_compression import compress, decompress
from gnuradio.onebitpsk.mac.user_station import UserMac
from gnuradio.onebitpsk.precoders.cell import CellPrecoder


class RepetitionCoder:
    """A code of the right rate and length, so that the loop needs no GNU Radio."""

    def encode(self, bits):
        return np.append(bits, np.zeros(6, np.uint8)).repeat(2)

    def decode(self, soft_bits):
        return (soft_bits.reshape(-1, 2).mean(axis=1) > 128)[:-6]


def as_sent(report):
    """Return the report as it arrives: with the rounding of a compact one."""
    if not report.is_compact or report.channel is None:
        return report
    values = decompress(compress(report.channel, report.noise_power), report.channel.size)
    return report._replace(channel=values.reshape(report.channel.shape))


class User:
    def __init__(self, frame, user, coder, warn):
        modulations = possible_modulations(frame)
        self.receiver = FrameReceiver(frame, user, PulseShape(), ServedOnly(), True, modulations)
        self.mac = UserMac(frame, user, 1, coder, warn)

    def receive(self, samples):
        events = self.receiver.feed(samples)
        frame_events = [event for event in events if not isinstance(event, PayloadSymbols)]
        return [output for event in frame_events for output in self.mac.process(event)]


class CellLoop:
    """`taps` are (taps, K, Nt). They, `snr_db` and `deliver` may be changed between frames.

    `deliver` takes each report, and returns those that reach the base station then.
    """

    def __init__(self, frame, taps, snr_db, coder, seed=0, **settings):
        self.frame, self.taps, self.snr_db, self.coder = frame, np.asarray(taps), snr_db, coder
        self.warnings, self.plans, self.statuses, self.reports = [], [], [], []
        self.deliver = lambda report: [as_sent(report)]
        self.symbols_per_call = 10**6
        self._settings, self._rng = settings, np.random.default_rng(seed)
        num_taps, num_users, antennas = self.taps.shape
        self._tail = np.zeros((num_taps - 1, antennas), np.complex64)
        self.users = [None] * num_users
        self.packets = [[] for _ in self.users]
        self.restart_base()
        for user in range(num_users):
            self.restart_user(user)

    def restart_base(self):
        settings = {"queue_size": 1000, "scheduler": "proportional-fair", "retries": 3}
        settings |= self._settings
        order, code = settings.pop("order", None), settings.pop("code", "auto")
        method, options = settings.pop("method", "relax-descent"), settings.pop("options", {})
        frame, warn, size = self.frame, self.warnings.append, self.taps.shape[1:]
        self.base = BaseStationMac(frame, size[0], warn, **settings)
        self.base.set_order(order)
        self.base.set_code(code)
        self._precoder = CellPrecoder(size, modulation_of(frame), frame.ofdm, warn)
        self._precoder.set_method(method, options)
        self._encoder = PlanEncoder(frame, size[0], self.coder)
        self._transmitter = FrameTransmitter(frame, self._precoder)

    def restart_user(self, user):
        self.users[user] = User(self.frame, user, self.coder, self.warnings.append)

    def send(self, user, packet):
        assert self.base.users[user].downlink.queue.enqueue(packet)

    def run(self, frames, busy=(), packet_bytes=500, is_heard=True):
        """Run for so many frames, with the queues of the `busy` users kept full."""
        for _ in range(frames):
            for user in busy:
                queue = self.base.users[user].downlink.queue
                while queue.queued_bytes(10**6) < 2 * self.frame.payload_length:
                    number = queue.sent_packets + queue.queued_packets
                    self.send(user, number.to_bytes(4, "little").ljust(packet_bytes, b"."))
            self.levels = self._transmit()
            self.samples = self._through_channel(self.levels * is_heard)
            self._receive(self.samples)
        return self

    def rates(self, frames, busy, packet_bytes=500):
        """Run, and return each user's goodput in bits for each symbol of a payload."""
        before = np.array([len(own) for own in self.packets])
        self.run(frames, busy, packet_bytes)
        count = np.array([len(own) for own in self.packets]) - before
        return count * packet_bytes * 8 / frames / self.frame.payload_length

    def series(self, key, user, first=0):
        return [statuses[user][key] for statuses in self.statuses[first:]]

    def _transmit(self):
        frame, number = self.frame, self.base.frame_number + 1
        plan = self.base.next_plan(number)
        self.plans.append(plan)
        self.statuses.append(self.base.statuses)
        if plan.precoded:
            self._precoder.select(selection_of(plan))
        indices = self._encoder.encode(plan).indices
        levels = np.empty((frame_samples(frame), frame.num_antennas), np.complex64)
        out = levels.reshape(frame.length, -1, frame.num_antennas) if frame.ofdm else levels
        done = 0
        while done < frame.length:
            some = indices[done : done + self.symbols_per_call]
            position = number * frame.length + done
            done += self._transmitter.render(position, plan.csi, some, out[done:])
        return levels

    def _through_channel(self, levels):
        sent = np.concatenate([self._tail, levels])
        self._tail = sent[len(levels) :]
        taps = (self.taps / np.sqrt(2 * levels.shape[1])).astype(np.complex64)
        noise = self._rng.standard_normal((len(levels), 2 * taps.shape[1]), np.float32)
        samples = noise.view(np.complex64) * np.float32(0.5 * 10 ** (-self.snr_db / 10)) ** 0.5
        for delay, matrix in enumerate(taps):
            samples += sent[len(self._tail) - delay :][: len(levels)] @ matrix.T
        return samples

    def _receive(self, samples):
        for user, station in enumerate(self.users):
            for output in station.receive(samples[:, user]):
                if isinstance(output, Packet):
                    self.packets[user].append(output.content)
                elif isinstance(output, Report):
                    self.reports.append(output)
                    for report in self.deliver(output):
                        self.base.on_report(report)
