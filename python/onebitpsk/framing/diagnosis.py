"""Tells, once for each cause, why a user's link cannot work."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..phy.alphabets import MODULATIONS
from ..phy.types import Complex
from .frame import Frame, modulation_of, reference
from .prediction import Predictor
from .sync import Sync
from .tracking import fit_reference

PATIENCE = 3  # frames in a row
SILENT_FRAMES = 8
INTERFERENCE = 0.02
LEARNING = 10  # frames, which a predictor is given
MOVING, FAST = 0.008, 0.1  # cycles a frame
EDGE_TO_NOISE = 5.5  # in power, at a symbol error rate of about 1e-3


class Diagnosis:
    def __init__(self, frame: Frame, user: int, period: int, warn: Callable[[str], None]) -> None:
        """`period` is the frame's length in samples."""
        self._frame, self._user, self._period, self._warn = frame, user, period, warn
        self._runs: dict[str, int] = {}
        self._told: set[str] = set()
        self._last, self._gap = 0.0, 0.0
        self._doppler = math.nan  # in cycles a frame
        self.is_mirrored = False  # whether a sync word was seen with I and Q swapped

    @property
    def needs_a_cause(self) -> bool:
        """Whether silence is about to be reported."""
        return "silence" not in self._told and self._runs.get("silence", 0) >= SILENT_FRAMES - 2

    def _note(
        self, kind: str, present: bool, cause: Callable[[], str], patience: int = PATIENCE
    ) -> None:
        self._runs[kind] = (self._runs.get(kind, 0) + 1) * present
        if self._runs[kind] >= patience and kind not in self._told:
            self._told.add(kind)
            self._warn(f"user {self._user}: {cause()}.")

    def missed(self) -> None:
        cause = (
            f"no sync word in {SILENT_FRAMES} frame times. The base station is off or too weak, "
            "the carrier is too far off, or the sample rate, samples_per_symbol or the grid differs"
        )
        if self.is_mirrored:
            cause = (
                "the sync word comes with I and Q swapped, or with its spectrum inverted. Put a "
                "Complex Conjugate block before this one if the receiver does that, or after the "
                "precoder if the transmitter does"
            )
        self._note("silence", True, lambda: cause, SILENT_FRAMES)

    def found(
        self,
        sync: Sync,
        spacing: int,
        pause: int,
        heard: bool,
        received: Complex,
        motion: Predictor,
    ) -> None:
        """`pause` counts the samples of silence that made this frame late."""
        self._runs["silence"] = 0
        pause *= heard  # the payload of a longer frame is silent too, until users are served
        paused = f"the transmitter paused for {pause} samples, as in an underrun"
        self._note("pause", pause > 0, lambda: f"{paused}; that spoils a frame that it falls in", 1)
        gap, self._last = sync.position - self._last - pause, sync.position
        tolerance = 2 * spacing + 3e-4 * gap
        regular, self._gap = abs(gap - self._gap) < tolerance, gap
        foreign = (
            regular and abs(gap - self._period * max(round(gap / self._period), 1)) > tolerance
        )
        cause = (
            f"frames come every {gap:.0f} samples, not every {self._period}. The Frame's "
            "num_antennas, payload_length, pilot_repeats or grid differs from the base station's"
        )
        self._note("length", foreign, lambda: cause, 2)
        smeared = not self._frame.ofdm and sync.interference > INTERFERENCE
        self._note("smear", smeared, lambda: self._smear(sync, spacing))
        is_clear = sync.power > 1.5 * sync.noise
        doppler = self._doppler = math.inf if motion.is_erratic and is_clear else motion.doppler
        is_fast = doppler > FAST
        self._note(
            "unheard",
            not (heard or foreign or is_fast),
            lambda: self._unheard(received),
            2 * PATIENCE,
        )
        if not heard:
            self._note(
                "stale", is_fast, lambda: self._stale("no payload comes through", doppler), LEARNING
            )

    def served(self, snr_db: float, sinr_db: float) -> None:
        doppler = self._doppler
        needed_db = 10 * math.log10(EDGE_TO_NOISE / modulation_of(self._frame).clearance ** 2)
        is_spoilt = sinr_db < min(snr_db - 3, needed_db) and snr_db > needed_db - 3
        is_stale = doppler == math.inf or (doppler > MOVING and is_spoilt)
        effect = f"an SNR of {snr_db:.0f} dB gives an SINR of only {sinr_db:.0f} dB"
        self._note("stale", is_stale, lambda: self._stale(effect, doppler), LEARNING)

    def _stale(self, effect: str, doppler: float) -> str:
        speed = f"{doppler:.2g}" if doppler < math.inf else "more than 0.3"
        return (
            f"{effect}, as the CSI is stale: the Doppler is {speed} cycles a frame. "
            "A shorter frame (payload_length, pilot_repeats), a higher sample rate or quicker "
            "feedback would help, and so does prediction (lead), if it is off"
        )

    def _smear(self, sync: Sync, spacing: int) -> str:
        cause = (
            "a fractional delay, which one sample a symbol cannot follow; use 4 or more"
            if spacing == 1
            else "an echo or skew between the antennas, which needs OFDM, or another pulse shape"
        )
        return f"{sync.interference:.0%} of a symbol's power spills over. Likely cause: {cause}"

    def _unheard(self, received: Complex) -> str:
        def share(frame: Frame) -> float:
            return fit_reference(
                received, modulation_of(frame).points[reference(frame, self._user)]
            )[1]

        others = [
            replace(self._frame, modulation=kind, order=order)
            for kind, family in MODULATIONS.items()
            for order in family.orders
        ]
        if share(best := max(others, key=share)) > 0.6:
            ours, theirs = (modulation_of(frame).name for frame in (self._frame, best))
            return (
                f"the base station sends {theirs}, but this Frame's modulation and order say {ours}"
            )
        return (
            "frames are found, but none is precoded for this user. The base station gets no "
            "reports from it or has given it up, or `user`, the modulation or the order differs"
        )
