"""The stations through an air with the faults of radios. The tests use it too."""

import math
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, gr, onebitpsk
from gnuradio.onebitpsk.blocks.runtime.base import Block, Port
from gnuradio.onebitpsk.framing.frame import frame_samples
from gnuradio.onebitpsk.phy.types import Complex
from gnuradio.onebitpsk.sim.stations import LoadedStations
from gnuradio.onebitpsk.sim.traffic import packet_content
from scipy import fft, signal

RATE, CARRIER, LIGHT = 1.92e6, 2.45e9, 2.998e8
# A B210's data sheet gives the first three. The amplifier saturates 6 dB above a DAC's level.
IMAGE, LEAKAGE, PHASE_NOISE, SATURATION = 10 ** (-35 / 20), 10 ** (-50 / 20), math.radians(1), 8
CORNER_HZ, OFFSET_HZ = 20e3, 2e-6 * CARRIER
BURST, BURST_PERIOD = 3e-4, 10.3e-3  # seconds


class Bed(NamedTuple):
    """A tone's or a burst's level counts from that of a user's payload."""

    snr_db: float
    kmh: float = 0
    is_late: bool = False  # whether reports come a frame later than they could
    b210: bool = False
    tone_db: float = -np.inf
    burst_db: float = -np.inf
    model: str = "rayleigh"
    wander_deg: float = 0  # of each board of two antennas, in 10 ms
    step_db: float = 0  # by how much the noise is higher during `step_frames`
    step_frames: range = range(0)


def wideband_frame(antennas: int = 32, order: int = 16, **layout: Any) -> Any:
    grid = onebitpsk.Ofdm(256, 120, 16)
    return onebitpsk.Frame(antennas, order, modulation="qam", ofdm=grid, **layout)


def doppler(kmh: float, rate: float = RATE) -> float:
    return kmh / 3.6 * CARRIER / LIGHT / rate


class Boards(Block):
    """The base station's radios, each with two antennas and an oscillator."""

    HISTORY = 20  # samples, which the two filters span

    def __init__(self, antennas: int, bed: Bed, seed: int) -> None:
        super().__init__([Port(np.complex64, antennas)], [Port(np.complex64, antennas)])
        self._bed, self._rng = bed, np.random.default_rng(seed)
        self._phases = np.exp(2j * np.pi * self._rng.random((2, antennas))).astype(np.complex64)
        self._past = np.zeros((2 * self.HISTORY, antennas), np.complex64)
        self._state, self._wander = np.zeros((1, antennas // 2)), np.zeros(antennas // 2)
        self._low_pass = signal.firwin(2 * self.HISTORY + 1, 0.5, window=("kaiser", 6))

    def _amplified(self, x: Complex) -> Complex:
        """Interpolated, compressed as in Rapp's model, and decimated half a sample late."""
        both = np.concatenate([self._past, x])
        self._past, size = both[len(x) :], fft.next_fast_len(len(both), True)
        response = fft.fft(self._low_pass, 2 * size).astype(np.complex64)
        z = fft.ifft(np.tile(fft.fft(both.T, size), 2) * (2 * response))
        z *= 1 / np.sqrt(np.sqrt(1 + ((z.real**2 + z.imag**2) / SATURATION) ** 2))
        return fft.ifft(fft.fft(z) * response)[:, 1::2].T[len(self._past) : len(both)]

    def _process(self, x: Complex, out: Complex) -> int:
        if not (self._bed.b210 or self._bed.wander_deg):
            out[:] = x
            return len(out)
        steps = self._rng.standard_normal((len(x), 2, len(self._wander)))
        spread = math.radians(self._bed.wander_deg) / (0.01 * RATE) ** 0.5
        angles = self._wander + spread * steps[:, 0].cumsum(axis=0)
        self._wander = angles[-1]
        if self._bed.b210:
            x = x + IMAGE * self._phases[0] * x.conj() + LEAKAGE * 2**0.5 * self._phases[1]
            x, pole = self._amplified(x), math.exp(-2 * math.pi * CORNER_HZ / RATE)
            gain = PHASE_NOISE * (1 - pole**2) ** 0.5
            noise, self._state = signal.lfilter([gain], [1, -pole], steps[:, 1], 0, self._state)
            angles = angles + noise
        angles = angles.astype(np.float32)
        out[:] = x * (np.cos(angles) + 1j * np.sin(angles)).repeat(2, axis=1)
        return len(out)


class Log(Block):
    """Keeps messages, and passes them on: with `first`, each only when the next comes."""

    def __init__(self, first: Any = None) -> None:
        super().__init__()
        self.messages: list[Any] = [] if first is None else [first]
        self._back = 1 + len(self.messages)
        self._listen("in", self._on_message)
        self.message_port_register_out(pmt.intern("out"))

    def _on_message(self, message: Any) -> None:
        self.messages.append(message)
        self.message_port_pub(pmt.intern("out"), self.messages[-self._back])


class Loop:
    """One carrier is held for 4 samples where it meets radios, which then run at RATE."""

    def __init__(
        self, frame: Any, bed: Bed, frames: int, seed: int = 0, users: int = 4, **options: Any
    ) -> None:
        self.top, antennas = gr.top_block(), frame.num_antennas
        self.hold = hold = 4 if bed.b210 and not frame.ofdm else 1
        self.period = hold * frame_samples(frame)
        self.stations = LoadedStations(
            self.top, users, frame, frames=frames, samples_per_symbol=hold, **options
        )
        self.base, self.users = self.stations.base, self.stations.users
        self.boards = Boards(antennas, bed, seed)
        self.channel = onebitpsk.fading_channel(
            users,
            antennas,
            bed.snr_db - 10 * math.log10(hold),
            4 if frame.ofdm else 1,
            doppler(bed.kmh),
            seed,
            model=bed.model,
        )
        split, held = blocks.vector_to_streams(8, users), [blocks.repeat(8 * antennas, hold)]
        self.top.connect(
            self.stations.traffic, *held * (hold > 1), self.boards, self.channel, split
        )
        self.packets, self.statuses = [Log() for _ in range(users)], Log()
        self.top.msg_connect(self.base, "status", self.statuses, "in")
        for user, station in enumerate(self.users):
            self._receive((split, user), station, bed, user, (antennas / users / 1.7) ** 0.5)
            none = pmt.cons(pmt.to_pmt({"user": user}), pmt.init_c32vector(0, []))
            uplink = Log(none if bed.is_late else None)
            self.top.msg_connect(station, "report", uplink, "in")
            self.top.msg_connect(uplink, "out", self.base, "report")
            self.top.msg_connect(station, "out", self.packets[user], "in")

    def _receive(self, source: Any, station: Any, bed: Bed, user: int, level: float) -> None:
        adder, turn = blocks.add_cc(), 2 * math.pi * OFFSET_HZ / RATE * (-1) ** user
        self.top.connect(source, blocks.rotator_cc(turn * bed.b210), (adder, 0))
        tone = level * 10 ** (bed.tone_db / 20)
        self.top.connect(analog.sig_source_c(self.hold, analog.GR_COS_WAVE, 0.11, tone), (adder, 1))
        bursts = np.zeros((8, round(BURST_PERIOD * RATE)), complex)
        noise = np.random.default_rng(user).standard_normal((8, 2 * round(BURST * RATE)))
        bursts[:, : noise.shape[1] // 2] = noise.view(complex) * level * 10 ** (bed.burst_db / 20)
        self.top.connect(blocks.vector_source_c(bursts.ravel() / 2**0.5, True), (adder, 2))
        if bed.step_db:
            self.top.connect(self._noise_step(bed, user), (adder, 3))
        stages = []
        if bed.b210:
            stages = [channels.iqbal_gen(20 * math.log10(1 + 2 * IMAGE), 0, 1)]
        self.top.connect(adder, *stages, station)

    def _noise_step(self, bed: Bed, user: int) -> Any:
        """Return a source of the added noise, which is switched by the count of samples.

        A setter called from another thread would act wherever the scheduler happened to be.
        """
        power = self.hold * 10 ** (-bed.snr_db / 10) * (10 ** (bed.step_db / 10) - 1)
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, power**0.5, user + 1)
        lengths = [bed.step_frames.start * self.period, len(bed.step_frames) * self.period, 2**30]
        switch = blocks.stream_mux(8, lengths)
        self.top.connect(blocks.null_source(8), (switch, 0))
        self.top.connect(noise, (switch, 1))
        self.top.connect(blocks.null_source(8), (switch, 2))
        return switch

    def run(self) -> dict[str, Any]:
        self.top.run()
        for block in self.stations.blocks:
            if block.error:
                raise block.error
        wrong = sum(
            bytes(pmt.to_python(pmt.cdr(pdu)))
            != packet_content(user, pmt.to_python(pdu)[0]["sequence"])
            for user, log in enumerate(self.packets)
            for pdu in log.messages
        )
        seen = [own.received_packets + own.lost_packets for own in self.users]
        return {
            **self.stations.stats(RATE / self.hold),
            "wrong": wrong,
            "uncounted": sum(self.base.sent_packets) - sum(seen),
        }
