"""Tells, once for each cause, why a user's link cannot work."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..framing.frame import Frame, chip_samples, frame_samples, modulation_of
from ..framing.receiver.decisions import fit_reference
from ..framing.receiver.events import FrameStart, MissedFrame, ReceivedFrame
from ..framing.receiver.frame_receiver import OUTAGE_FRAMES
from ..framing.receiver.tracking import MAX_CLOCK_OFFSET
from ..framing.sequences import demodulation_reference
from ..phy.alphabets import MODULATIONS
from ..phy.modulation import Modulation
from ..phy.types import Complex

MAX_ISI = 0.02  # as a share of a symbol's power
MIN_SYNC_SNR = 1.5  # below it, noise alone may make the reports unpredictable
# Doppler shifts in cycles per frame: the least that can cause a loss, and the most that the
# predictor can make up for.
NOTICEABLE_DOPPLER = 0.008
EXCESSIVE_DOPPLER = 0.1
# Half the minimum distance, squared, over the noise power, at a symbol error rate of about 1e-3.
REQUIRED_MARGIN = 5.5
NOTICEABLE_LOSS_DB = 3
OTHER_MODULATION_FIT = 0.6  # the share of the reference's power that identifies another modulation

# A user who is not served in so many frames in a row is told so. If it does not yet know whether
# the base station has a scheduler, it may only be waiting for its first turn.
UNSERVED_FRAMES = 6
UNSERVED_FRAMES_BEFORE_FIRST_TURN = 64


class Symptom:
    """A sign of trouble. It is reported once, after `frames_needed` frames in a row."""

    def __init__(self, frames_needed: int) -> None:
        self._frames_needed = frames_needed
        self._frames = 0
        self._is_reported = False

    def observe(self, is_present: bool) -> bool:
        """Note one frame, and return whether the warning is to be given now."""
        self._frames = self._frames + 1 if is_present else 0
        if self._is_reported or self._frames < self._frames_needed:
            return False
        self._is_reported = True
        return True

    def clear(self) -> None:
        self._frames = 0


class Diagnosis:
    def __init__(
        self, frame: Frame, user: int, samples_per_symbol: int, warn: Callable[[str], None]
    ) -> None:
        self._frame = frame
        self._user = user
        self._log = warn
        self._frame_period = samples_per_symbol * frame_samples(frame)
        self._chip_samples = samples_per_symbol * chip_samples(frame)
        self._outage = Symptom(OUTAGE_FRAMES)
        self._pause = Symptom(1)
        self._wrong_period = Symptom(2)
        self._isi = Symptom(3)
        self._not_served = Symptom(UNSERVED_FRAMES)
        self._never_scheduled = Symptom(UNSERVED_FRAMES_BEFORE_FIRST_TURN)
        self._stale_csi = Symptom(10)  # the predictor needs about eight frames to learn
        self._is_service_explained = False
        self._last_position = 0.0
        self._last_interval = 0.0
        self._doppler = math.nan  # in cycles per frame; infinite if it is beyond measuring

    def on_missed(self, missed: MissedFrame) -> None:
        if not self._outage.observe(True):
            return
        if missed.is_mirrored:
            self._warn(
                "the sync word comes with I and Q swapped, or with its spectrum inverted. Put a "
                "Complex Conjugate block before this one if the receiver does that, or after the "
                "precoder if the transmitter does"
            )
        else:
            self._warn(
                f"no sync word in {OUTAGE_FRAMES} frame times. The base station is off or too "
                "weak, the carrier frequency offset is too large, or the sample rate, "
                "samples_per_symbol or the OFDM grid differs"
            )

    def on_start(
        self, start: FrameStart, doppler: float, is_unpredictable: bool, may_be_skipped: bool | None
    ) -> None:
        self._outage.clear()
        # To a user that is not served, the silent payload of a longer frame looks like a pause.
        pause = start.pause if start.is_served else 0
        if self._pause.observe(pause > 0):
            self._warn(
                f"the transmitter paused for {pause} samples, as in an underrun. A frame that such "
                "a pause falls in is lost"
            )
        has_wrong_period = self._check_period(start.sync.position, pause)
        if self._isi.observe(not self._frame.ofdm and start.sync.isi > MAX_ISI):
            self._warn_of_isi(start.sync.isi)

        is_strong = start.sync.signal_power > MIN_SYNC_SNR * start.sync.noise_power
        self._doppler = math.inf if is_unpredictable and is_strong else doppler
        is_too_fast = self._doppler > EXCESSIVE_DOPPLER
        is_left_out = not (start.is_served or has_wrong_period or is_too_fast or may_be_skipped)
        self._check_service(is_left_out, start.reference, may_have_to_wait=may_be_skipped is None)
        if not start.is_served and self._stale_csi.observe(is_too_fast):
            self._warn_of_stale_csi("no payload comes through")

    def on_served(self, frame: ReceivedFrame) -> None:
        required_snr_db = 10 * math.log10(REQUIRED_MARGIN / frame.modulation.half_distance**2)
        could_work = frame.snr_db > required_snr_db - NOTICEABLE_LOSS_DB
        has_loss = frame.sinr_db < min(frame.snr_db - NOTICEABLE_LOSS_DB, required_snr_db)
        is_moving = self._doppler > NOTICEABLE_DOPPLER
        is_stale = self._doppler == math.inf or (is_moving and could_work and has_loss)
        if self._stale_csi.observe(is_stale):
            self._warn_of_stale_csi(
                f"an SNR of {frame.snr_db:.0f} dB gives an SINR of only {frame.sinr_db:.0f} dB"
            )

    def _warn(self, text: str) -> None:
        self._log(f"user {self._user}: {text}.")

    def _check_period(self, position: float, pause: int) -> bool:
        """Return whether sync words come regularly, but not a whole number of our frames apart."""
        interval = position - self._last_position - pause
        tolerance = 2 * self._chip_samples + MAX_CLOCK_OFFSET * interval
        is_regular = abs(interval - self._last_interval) < tolerance
        self._last_position = position
        self._last_interval = interval
        whole_frames = self._frame_period * max(round(interval / self._frame_period), 1)
        is_wrong = is_regular and abs(interval - whole_frames) > tolerance
        if self._wrong_period.observe(is_wrong):
            self._warn(
                f"frames come every {interval:.0f} samples, not every {self._frame_period}. The "
                "Frame's num_antennas, payload_length, pilot_repeats or grid differs from the base "
                "station's"
            )
        return is_wrong

    def _warn_of_isi(self, isi: float) -> None:
        if self._chip_samples == 1:
            cause = "a fractional delay, which one sample per symbol cannot follow; use 4 or more"
        else:
            cause = (
                "multipath or skew between the antennas, which needs OFDM, or another pulse shape"
            )
        self._warn(
            f"{isi:.0%} of a symbol's power is intersymbol interference. Likely cause: {cause}"
        )

    def _warn_of_stale_csi(self, effect: str) -> None:
        shift = f"{self._doppler:.2g}" if self._doppler < math.inf else "more than 0.3"
        self._warn(
            f"{effect}, as the CSI is stale: the Doppler is {shift} cycles per frame. A shorter "
            "frame (payload_length, pilot_repeats), a higher sample rate or quicker feedback would "
            "help, and so does prediction (lead), if it is off"
        )

    def _check_service(self, is_left_out: bool, reference: Complex, may_have_to_wait: bool) -> None:
        is_due = self._not_served.observe(is_left_out)
        if is_due and (other := self._other_modulation(reference)):
            self._warn(
                f"the base station sends {other.name}, but this Frame's modulation "
                f"and order say {modulation_of(self._frame).name}"
            )
            self._is_service_explained = True
        if may_have_to_wait:
            is_due = self._never_scheduled.observe(is_left_out)
        if is_due and not self._is_service_explained:
            self._warn(
                "frames are found, but none is precoded for this user. The base station gets no "
                "CSI reports from it or has dropped it, or `user`, the modulation or the order "
                "differs"
            )
            self._is_service_explained = True

    def _other_modulation(self, reference: Complex) -> Modulation | None:
        """Return the modulation of another Frame, if this is its demodulation reference."""

        def fit(frame: Frame) -> float:
            known = modulation_of(frame).points[
                demodulation_reference(frame, self._user, frame.order)
            ]
            _, explained = fit_reference(reference, known)
            return explained

        candidates = [
            replace(self._frame, modulation=kind, order=order)
            for kind, family in MODULATIONS.items()
            for order in family.orders
        ]
        best = max(candidates, key=fit)
        return modulation_of(best) if fit(best) > OTHER_MODULATION_FIT else None
