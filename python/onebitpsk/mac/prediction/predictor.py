"""Predicts one user's channel as a weighted sum of its last CSI reports.

    h(t) = sum over i of w[i] h(t[i]),    with time in frames

The best weights depend on the channel's Doppler spectrum, which is unknown. But all antennas and
frequencies of one user share it, so a few reports are enough to choose among a fixed bank of
models. Each new report goes through these steps:

1. It is transformed to frequency and scaled to unit norm, as the receiver's gain may change.
2. Its arbitrary phase and delay are measured against the stored reports (alignment.py).
3. Every model of the bank (doppler_models.py) is scored by how well it would have predicted the
   report (model_selection.py). If the best error is far above its recent average, the channel has
   jumped, and the stored reports are dropped.
4. It is aligned and stored (history.py).

A prediction then takes the Wiener weights of the best model. On a static channel those average the
reports, and so reduce their noise.
"""

import math

import numpy as np

from ...framing.receiver.numerics import energy
from ...phy.types import Complex
from .alignment import PhaseDelayAlignment
from .band import Band, band_of
from .doppler_models import wiener_weights
from .history import History
from .model_selection import ModelSelection

MAX_HORIZON = 12  # frames; a report says nothing about a time that is further away
DEFAULT_BANDWIDTH = 0.45  # for a caller that does not know the grid; usual grids occupy more
# A Wiener prediction shrinks as the channel decorrelates. Below this share of a report's power, its
# direction means nothing, and the newest report is the better guess.
MIN_PREDICTED_POWER = 2.5e-3


class ChannelPredictor:
    """Takes and predicts taps, (taps, Nt). A single tap is its own frequency response."""

    def __init__(self, bandwidth: float = DEFAULT_BANDWIDTH) -> None:
        """`bandwidth` is the share of the sample rate in which wideband reports can be trusted."""
        self._bandwidth = bandwidth
        self._history = History()
        self._alignment = PhaseDelayAlignment()
        self._models = ModelSelection()
        self._newest_norm = 0.0
        self._horizon = 1.0  # of the last prediction; the models are scored at it

    @property
    def doppler(self) -> float:
        """The maximum Doppler shift in cycles per frame, or NaN if it is not known."""
        return self._models.doppler

    @property
    def is_unpredictable(self) -> bool:
        return self._models.is_unpredictable

    def add(self, time: int, taps: Complex) -> None:
        """Take the report on the pilots of frame `time`."""
        band = band_of(len(taps), self._bandwidth)
        response = np.fft.fft(taps, axis=0) if len(taps) > 1 else taps
        self._newest_norm = math.sqrt(energy(response[band.bins].astype(complex, copy=False)))
        response = (response * (1 / (self._newest_norm + 1e-30))).astype(np.complex64, order="C")

        correlations = self._align_and_score(time, response, band)
        if correlations is None:
            correlations = np.zeros(0, complex)
            self._alignment.restart(len(response))
        response *= self._alignment.rotation.conj().astype(np.complex64)[:, None]
        self._history.add(time, response, band.bins, correlations)

    def predict(self, time: float) -> Complex:
        """Return the taps at `time`, with the norm, phase and delay of the newest report.

        That report itself is returned until a model has been scored, and from MAX_HORIZON on. The
        horizon is remembered, so that the next report scores the models at the one that is in use.
        """
        history = self._history
        self._horizon = time - history.times[0]
        response = history.responses[0]
        if self._models.num_scored and self._horizon < MAX_HORIZON:
            ages = tuple(time - then for then in history.times)
            weights = wiener_weights(ages)[:, self._models.best]
            power = weights @ history.gram[: len(weights), : len(weights)] @ weights
            if power > MIN_PREDICTED_POWER:
                response = history.weighted_sum(weights / power**0.5)
        as_newest = self._newest_norm * self._alignment.rotation
        response = response * as_newest[:, None]
        return np.fft.ifft(response, axis=0) if len(response) > 1 else response

    def _align_and_score(self, time: int, response: Complex, band: Band) -> Complex | None:
        """Return the aligned report's inner products with the stored reports that are to be kept.

        Return None if it does not continue them: they are too old, the user has been restarted or
        has changed its grid, or the channel has jumped.
        """
        history = self._history
        ages = tuple(time - then for then in history.times if time - then <= MAX_HORIZON)
        if not ages or ages[0] <= 0 or response.shape != history.responses[0].shape:
            return None
        by_bin = history.correlate(response[band.bins], len(ages))

        # The report is aligned with (last report + prediction). Suppose that the stored reports
        # rotate by a small false phase from each to the next. The prediction extrapolates that, so
        # aligning with it alone would keep or enlarge the rotation. The last report pulls it back.
        weights = wiener_weights(ages)[:, self._models.best]
        with_prediction = by_bin[:, : len(weights)] @ weights
        self._alignment.update(by_bin[:, 0] + with_prediction, band, elapsed=ages[0])

        correlations = self._alignment.rotation[band.bins].conj() @ by_bin
        is_continuous = self._models.score(correlations, history.gram, ages, self._horizon)
        return correlations if is_continuous else None
