"""Filters that follow slowly drifting quantities. All of them correct with past values only."""

import math
from typing import Any

from .numerics import Estimate

# The oscillators are assumed to add this variance to the phase in each symbol, in rad^2.
PHASE_NOISE = 2e-6
# The process noise of the rate is the variance that each symbol adds to it, in (rad/symbol)^2. It
# is learned within this range.
MIN_RATE_NOISE, INITIAL_RATE_NOISE, MAX_RATE_NOISE = 1e-13, 1e-9, 1e-6
# Each update multiplies it by exp(ADAPTATION_GAIN (NIS - TARGET_NIS)). NIS, the normalised
# innovation squared, is the squared error over its predicted variance. Its mean is 1 for a filter
# that matches its input. The target is a little higher, so the loop narrows on a steady carrier.
ADAPTATION_GAIN = 0.25
TARGET_NIS = 1.2
JUMP_NIS = 16  # an error of four standard deviations is a jump, and not noise
MAX_DRIFT_VARIANCE = 3e-4  # rad^2 that the rate's noise may add between updates: (1 degree)^2
AVERAGED_FRAMES = 6  # for the sampling clock, the DC and the noise power
CLOCK_JUMP = 0.08  # symbols by which a sync word may be off before the clock's fit starts anew
MAX_CLOCK_OFFSET = 3e-4  # 300 ppm


class KalmanTracker:
    """A Kalman filter on a value and its rate of change, such as a phase and a frequency.

    Time counts symbols. Over a time T the state and its covariance P move by

        value += rate T,    P = F P F' + Q,    F = [[1, T], [0, 1]],
        Q = [[PHASE_NOISE T + q T^3 / 3, q T^2 / 2], [q T^2 / 2, q T]].

    q is `rate_noise`. It adapts to the size of the errors, so the loop is narrow on a steady
    carrier and wide on one whose frequency drifts. It is kept from frame to frame. `noise_scale`
    multiplies PHASE_NOISE and the first and largest q, for symbols that last longer than those of a
    single carrier. OFDM also tracks its delay with this filter; the same constants then stand for
    samples in place of radians.
    """

    def __init__(self, noise_scale: float = 1) -> None:
        self._noise_scale = noise_scale
        self.rate_noise = INITIAL_RATE_NOISE * noise_scale
        self.start(0, Estimate(0, 0), Estimate(0, 0))

    def start(self, time: float, value: Estimate, rate: Estimate) -> None:
        self._time = time
        self._value = value.value
        self.rate = rate.value
        self._value_variance = value.variance
        self._covariance = 0.0
        self._rate_variance = rate.variance

    def at(self, time: float) -> float:
        """Return the predicted value."""
        return self._value + self.rate * (time - self._time)

    def rate_variance(self, elapsed: float) -> float:
        """Return the variance of the rate, `elapsed` symbols after the last update."""
        return self._rate_variance + self.rate_noise * elapsed

    def next_block(self, block: range, shortest: int, longest: int) -> range:
        """Return the symbols after `block` that share the next update.

        The block is as long as MAX_DRIFT_VARIANCE allows, but no longer than all earlier blocks
        put together, because the rate is not yet known well enough to look further ahead.
        """
        allowed = int((MAX_DRIFT_VARIANCE / self.rate_noise) ** (1 / 3))
        length = max(min(allowed, longest), shortest)
        return range(block.stop, block.stop + min(block.stop, length))

    def update(self, time: float, error: Estimate) -> None:
        """Correct the state by a measurement of how far the value at `time` is off."""
        elapsed = time - self._time
        added_variance = self.rate_noise * elapsed
        value_variance = self._value_variance + elapsed * (
            2 * self._covariance
            + elapsed * (self._rate_variance + added_variance / 3)
            + PHASE_NOISE * self._noise_scale
        )
        covariance = self._covariance + elapsed * (self._rate_variance + added_variance / 2)

        nis = error.value**2 / (value_variance + error.variance)
        if nis > JUMP_NIS:
            value_variance += error.value**2  # so that the new value is taken at once
        self._adapt_rate_noise(nis)

        total_variance = value_variance + error.variance
        self._value = self.at(time) + error.value * value_variance / total_variance
        self._time = time
        self.rate += error.value * covariance / total_variance
        self._value_variance = value_variance * error.variance / total_variance
        self._covariance = covariance * error.variance / total_variance
        self._rate_variance = self._rate_variance + added_variance - covariance**2 / total_variance

    def _adapt_rate_noise(self, nis: float) -> None:
        factor = math.exp(ADAPTATION_GAIN * (min(nis, JUMP_NIS) - TARGET_NIS))
        self.rate_noise = min(
            max(self.rate_noise * factor, MIN_RATE_NOISE), MAX_RATE_NOISE * self._noise_scale
        )


class FrameAverage:
    """The running mean of one value per frame, over about AVERAGED_FRAMES."""

    def __init__(self) -> None:
        self.value: Any = 0.0
        self._count = 0

    def add(self, value: complex, tolerance: float) -> None:
        """A value that is `tolerance` or more from the mean is a jump, and starts the mean anew."""
        if abs(value - self.value) < tolerance:
            self._count = min(self._count + 1, AVERAGED_FRAMES)
        else:
            self._count = 1
        self.value = self.value * (1 - 1 / self._count) + value / self._count


class DcAndNoise:
    """The receiver's DC offset and noise power, each averaged over frames."""

    def __init__(self) -> None:
        self._dc = FrameAverage()
        self._noise_power = FrameAverage()

    @property
    def dc(self) -> complex:
        return self._dc.value

    @property
    def noise_power(self) -> float:
        return float(self._noise_power.value)

    def add(self, dc: complex, noise_power: float, dc_samples: float) -> None:
        """Take one frame's estimates. That of the DC is as good as a mean of `dc_samples` samples.

        A change of four standard deviations in the DC, or of 30% in the noise, is a jump.
        """
        self._dc.add(dc, tolerance=4 * (noise_power / dc_samples) ** 0.5)
        self._noise_power.add(noise_power, tolerance=0.3 * noise_power)


class SamplingClock:
    """Fits a straight line to the positions of the last few sync words.

    `position` is the fitted start of the newest frame, and `ratio` the receiver's samples for each
    of the transmitter's. This is an alpha-beta filter with the gains of a least-squares line
    through n points: alpha = 2 (2n - 1) / (n (n + 1)) and beta = 6 / (n (n + 1)).
    """

    def __init__(self, frame_period: int, samples_per_symbol: int) -> None:
        self._frame_period = frame_period
        self._tolerance = CLOCK_JUMP * samples_per_symbol
        self._count = 0
        self.position = 0.0
        self.ratio = 1.0

    def add(self, measured: float) -> None:
        frames = max(round((measured - self.position) / self._frame_period), 1)
        span = frames * self._frame_period
        error = measured - self.position - span * self.ratio
        tolerance = self._tolerance
        if self._count == 1:  # one point tells nothing of the ratio
            tolerance += MAX_CLOCK_OFFSET * span
        if self._count == 0 or abs(error) >= tolerance:
            self._count = 1
            self.position = measured
            return
        n = self._count = min(self._count + 1, AVERAGED_FRAMES)
        self.position = measured - error * (n - 1) * (n - 2) / (n * (n + 1))  # that is 1 - alpha
        self.ratio += 6 * error / (n * (n + 1) * span)
