"""The stored reports of one user."""

import numpy as np

from ...phy.types import Array, Complex, Real


class History:
    """The reports of the last MAX_HORIZON frames, the newest first.

    Each is a frequency response, (bins, Nt), that has unit norm within the band and is aligned with
    the others. `gram` holds the real parts of their inner products within the band. With it, the
    power of any weighted sum is w' gram w, so hundreds of models can be scored without forming
    their predictions.
    """

    def __init__(self) -> None:
        self.times: list[int] = []
        self.responses: list[Complex] = []
        self.gram: Real = np.zeros((0, 0))
        self._in_band: Complex = np.zeros((0, 0, 0), np.complex64)  # (bins, reports, Nt)

    def correlate(self, in_band: Complex, count: int) -> Complex:
        """Return (bins, count): a new report's inner products with the newest stored ones."""
        return (self._in_band[:, :count] @ in_band[:, :, None].conj())[..., 0].conj()

    def add(self, time: int, response: Complex, bins: Array | slice, correlations: Complex) -> None:
        """Store a report, and keep only those earlier ones with which `correlations` are given."""
        kept = len(correlations)
        gram = np.empty((kept + 1, kept + 1))
        gram[0, 0] = 1
        gram[1:, 1:] = self.gram[:kept, :kept]
        gram[0, 1:] = gram[1:, 0] = correlations.real
        self.gram = gram
        newest = response[bins, None]
        self._in_band = (
            np.concatenate([newest, self._in_band[:, :kept]], axis=1) if kept else newest
        )
        self.responses = [response, *self.responses[:kept]]
        self.times = [time, *self.times[:kept]]

    def weighted_sum(self, weights: Real) -> Complex:
        """Return the sum of the newest responses with these real weights."""
        count = len(weights)
        # Real weights act on I and Q alike, and a real product is the faster.
        components = np.array(self.responses[:count]).view(np.float32).reshape(count, -1)
        total = weights.astype(np.float32) @ components
        return total.view(np.complex64).reshape(self.responses[0].shape)
