"""Rayleigh block fading, as stream tags."""

from .multipath_fading import multipath_fading


class rayleigh_fading(multipath_fading):
    """Passes its input on, and every `coherence` items tags a new CN(0, 1) matrix as `channel`.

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
        super().__init__(
            num_users,
            num_antennas,
            taps=1,
            coherence=coherence,
            csi_error=csi_error,
            correlation=correlation,
            seed=seed,
            batch_size=batch_size,
        )
