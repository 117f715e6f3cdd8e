"""Learns the SINR that one user would have with all the power, and no other users."""

import math

# Until there is a measurement, the precoder is taken to reach this share of ideal zero-forcing's
# SNR, and the DACs to add errors of this share of the received power.
PRECODER_EFFICIENCY = 0.45
DAC_ERROR_SHARE = 1 / 300

SMOOTHING = 0.25  # the weight of a new measurement, in dB
# A measurement that is this much too low, or twice in a row this much too high, shows a change of
# the link, and is taken at once.
CHANGE_DB = 2.5
MAX_CHANGE_DB = 12
SNR_STEP = 1.6  # a ratio between two SNRs that is beyond the scatter of their estimates
FORGETTING = 0.04  # in each frame in which the user cannot be measured


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def from_db(level_db: float) -> float:
    return float(10 ** (level_db / 10))


class LoneSinr:
    """The estimate follows the channel's SNR, which every report tells, even of a skipped user.

    The payloads' SINRs then correct it for what that SNR does not show: the precoder's loss, the
    DACs' errors and stale CSI. `array_gain` is what ideal beamforming adds to the channel's SNR.
    """

    def __init__(self, array_gain: float) -> None:
        self._array_gain = array_gain
        self._reported_snr = 0.0
        self._was_too_low = False
        self.snr = 0.0  # of the channel from one antenna; 0 until it has been reported
        self.value = 0.0
        self.num_measurements = 0

    def follow_snr(self, snr: float) -> None:
        """Take a report's SNR. A burst may have hit its pilots, so a fall must show twice."""
        previous, self._reported_snr = self._reported_snr, snr
        if snr * SNR_STEP < previous:
            snr = previous
        if self.num_measurements == 0:
            self.value = self._prior(snr)
        else:
            # Of the noise and interference, only the part that is noise changes with the SNR.
            noise = min(1 / self._noise_limited(self.snr), 1 / self.value)
            interference = 1 / self.value - noise
            self.value = 1 / (interference + noise * self.snr / snr)
        self.snr = snr

    def add_measurement(self, lone_sinr: float, planned_snr: float) -> None:
        """Take what a payload has shown. `planned_snr` was `snr` when that payload was planned."""
        snrs = planned_snr, self.snr, self._reported_snr
        if max(snrs) > SNR_STEP * min(snrs):
            return  # it is not known which of them the payload has met
        error_db = min(max(to_db(lone_sinr / self.value), -MAX_CHANGE_DB), MAX_CHANGE_DB)
        is_too_low = error_db > CHANGE_DB
        has_changed = error_db < -CHANGE_DB or (is_too_low and self._was_too_low)
        self._was_too_low = is_too_low and not has_changed
        self.num_measurements += 1
        if has_changed or self.num_measurements == 1:
            self.value *= from_db(error_db)
        else:
            weight = max(SMOOTHING, 1 / self.num_measurements)
            self.value *= from_db(weight * min(error_db, CHANGE_DB))

    def forget_losses(self) -> None:
        """Move up towards the prior, so that a user who is skipped for them gets another chance."""
        if 0 < self.value < self._prior(self.snr):
            self.value *= (self._prior(self.snr) / self.value) ** FORGETTING

    def _noise_limited(self, snr: float) -> float:
        return PRECODER_EFFICIENCY * self._array_gain * snr

    def _prior(self, snr: float) -> float:
        return self._noise_limited(1 / (1 / snr + DAC_ERROR_SHARE))
