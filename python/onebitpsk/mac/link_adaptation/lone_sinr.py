"""Learns the SINR that one user would have with all the power, and no other users."""

import math

# Until there is a measurement, the precoder is taken to reach this share of ideal zero-forcing's
# SNR, and the DACs to add errors of this share of the received power.
PRECODER_EFFICIENCY = 0.45
DAC_ERROR_SHARE = 1 / 300

SMOOTHING = 0.35  # the weight of a new measurement, in dB
SCATTER_SMOOTHING = 0.1
INITIAL_SCATTER_DB = 0.3
# A measurement that is further off than this is an outlier. Two in a row on the same side show a
# change of the link, and so does one with a new modulation. A change is taken at once.
OUTLIER_DB = 2.0
MAX_CHANGE_DB = 12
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
        self._last_error_db = 0.0
        self.snr = 0.0  # of the channel from one antenna; 0 until it has been reported
        self.value = 0.0
        self.num_measurements = 0
        self.scatter_db = INITIAL_SCATTER_DB  # the mean size of its errors

    def follow_snr(self, snr: float) -> None:
        if self.num_measurements == 0:
            self.value = self._prior(snr)
        else:
            # Of the noise and interference, only the part that is noise changes with the SNR.
            noise = min(1 / self._noise_limited(self.snr), 1 / self.value)
            interference = 1 / self.value - noise
            self.value = 1 / (interference + noise * self.snr / snr)
        self.snr = snr

    def add_measurement(self, lone_sinr: float, has_new_modulation: bool) -> bool:
        """Take what a payload has shown, and return whether that is a change of the link."""
        error_db = min(max(to_db(lone_sinr / self.value), -MAX_CHANGE_DB), MAX_CHANGE_DB)
        limited_db = min(max(error_db, -OUTLIER_DB), OUTLIER_DB)
        is_outlier = error_db != limited_db
        is_confirmed = limited_db == self._last_error_db or (has_new_modulation and error_db < 0)
        self.num_measurements += 1
        if self.num_measurements == 1 or (is_outlier and is_confirmed):
            self.value *= from_db(error_db)
            self._last_error_db = 0.0
            return True
        self.value *= from_db(max(SMOOTHING, 1 / self.num_measurements) * limited_db)
        self.scatter_db += SCATTER_SMOOTHING * (abs(limited_db) - self.scatter_db)
        self._last_error_db = limited_db
        return False

    def fade_corrections(self) -> None:
        """Move up towards the prior, so that a user who is skipped for them gets another chance."""
        if 0 < self.value < self._prior(self.snr):
            self.value *= (self._prior(self.snr) / self.value) ** FORGETTING

    def _noise_limited(self, snr: float) -> float:
        return PRECODER_EFFICIENCY * self._array_gain * snr

    def _prior(self, snr: float) -> float:
        return self._noise_limited(1 / (1 / snr + DAC_ERROR_SHARE))
