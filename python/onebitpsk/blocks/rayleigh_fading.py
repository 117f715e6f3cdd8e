"""Rayleigh block fading, as stream tags."""

from .multipath_fading import multipath_fading


class rayleigh_fading(multipath_fading):
    """Passes messages on, and every `coherence` items tags a new CN(0, 1) matrix H as `channel`.

    The tag `csi` holds sqrt(1 - csi_error) H + sqrt(csi_error) CN(0, 1). `correlation` is the
    Gauss-Markov coefficient from one matrix to the next.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        coherence: int = 256,
        csi_error: float = 0.0,
        correlation: float = 0.0,
        seed: int = 0,
        *,
        batch_size: int | None = None,
    ) -> None:
        settings = coherence, csi_error, correlation, seed
        super().__init__(num_users, num_antennas, 1, *settings, batch_size=batch_size)
