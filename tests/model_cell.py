"""The base station's MAC layer with modelled users: no samples, and so hundreds of frames a second.

A user's SINR is that of zero-forcing on the true channel, at the power that the plan's CSI asks
for. A payload comes whole if that SINR, with some scatter, reaches the threshold of its MCS.
"""

import numpy as np
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.mac.base_station import BaseStationMac
from gnuradio.onebitpsk.mac.link_adaptation.mcs_table import required_sinr
from gnuradio.onebitpsk.mac.reassembly import Reassembler
from gnuradio.onebitpsk.mac.report import Report
from gnuradio.onebitpsk.mac.retransmission.receiver import ArqReceiver

EFFICIENCY = 0.35  # of the precoder; the base station assumes another
HEADER_SINR_DB = 8  # a PHY header needs this much less than its payload
PACKET = bytes(200)


class ModelCell:
    """`channel` is (K, Nt). It, `snr_db`, `scatter_db` and `shortfall_db` may change at any time.

    `shortfall_db` is by how much the users need more than the thresholds say.
    """

    def __init__(self, channel, snr_db, order="auto", code="auto", kind="qam", **settings):
        users, antennas = channel.shape
        self.channel, self.snr_db, self.scatter_db, self.shortfall_db = channel, snr_db, 0.1, 0
        self.frame = Frame(antennas, 16, 2000, modulation=kind)
        self.warnings, self.statuses, self.outcomes = [], [], []
        defaults = {"queue_size": 100, "scheduler": "proportional-fair", "retries": 3}
        self.base = BaseStationMac(self.frame, users, self.warnings.append, **defaults | settings)
        self.base.set_order(order)
        self.base.set_code(code)
        self.base.set_lead(None)
        self.receivers = [ArqReceiver() for _ in range(users)]
        self.reassemblers = [Reassembler() for _ in range(users)]
        self._last = {}
        self._rng = np.random.default_rng(0)

    def send(self, user, packet=PACKET):
        return self.base.users[user].downlink.queue.enqueue(packet)

    def run(self, frames, busy=()):
        """Return each user's goodput in these frames, in bits a symbol."""
        before = self.received
        for _ in range(frames):
            for user in busy:
                while self.base.users[user].downlink.queue.queued_packets < 12:
                    self.send(user)
            self._one_frame()
        return (self.received - before) * 8 * len(PACKET) / frames / self.frame.payload_length

    @property
    def received(self):
        return np.array([own.received_packets for own in self.reassemblers])

    def series(self, key, user, last):
        return [statuses[user][key] for statuses in self.statuses[-last:]]

    def failure_rate(self, last, users=None):
        outcomes = [pair for frame in self.outcomes[-last:] for pair in frame.items()]
        return np.mean([not ok for user, ok in outcomes if users is None or user in users])

    def _one_frame(self):
        number = self.base.frame_number + 1
        plan = self.base.next_plan(number)
        self.statuses.append(self.base.statuses)
        noise = 10 ** (-self.snr_db / 10)
        for user, receiver in enumerate(self.receivers):
            outcome = self._last.get(user, {})
            ack = receiver.acknowledgement(outcome.get("crc_ok", 0))
            report = Report(user, self.channel[user], noise, 1, number, number, **outcome)
            self.base.on_report(report._replace(acknowledgement=ack))
        pairs = zip(plan.precoded, self._sinrs_db(plan, noise), strict=True)
        self._last = {grant.user: self._receive(grant, sinr_db) for grant, sinr_db in pairs}
        self.outcomes.append({user: bool(own.get("crc_ok")) for user, own in self._last.items()})

    def _sinrs_db(self, plan, noise):
        if plan.csi is None:
            return []
        rows = self.channel[[grant.user for grant in plan.precoded]]
        if len(rows) > rows.shape[1]:
            return [-30] * len(rows)
        # Equal margins on the plan's rows, which are the true ones at other lengths.
        margins = np.array([grant.mcs.modulation.half_distance for grant in plan.precoded])
        gains = np.linalg.norm(rows, axis=1) / np.linalg.norm(plan.csi[0], axis=1) / margins
        power = np.linalg.norm(np.linalg.pinv(rows, 1e-12) * gains) ** 2
        dac_errors = (abs(rows) ** 2).mean(axis=1) / 400
        sinrs = EFFICIENCY * gains**2 / power / (noise + dac_errors)
        return 10 * np.log10(sinrs) + self.scatter_db * self._rng.standard_normal(len(rows))

    def _receive(self, grant, sinr_db):
        threshold_db = 10 * np.log10(required_sinr(grant.mcs, self.frame.payload_length))
        margin_db = sinr_db - threshold_db - self.shortfall_db
        if sinr_db < -4:
            return {}
        if margin_db < -HEADER_SINR_DB:
            return {"sinr_db": sinr_db}
        is_whole = margin_db > -0.2
        for block in grant.blocks if is_whole else ():
            for segment in self.receivers[grant.user].add(block):
                self.reassemblers[grant.user].add(*segment)
        index = grant.mcs.code_rate.header_index
        return {"sinr_db": sinr_db, "code_index": index, "crc_ok": int(is_whole)}
