"""The kernels' cost on a processor that has no more than AVX2."""

from typing import Any

import numpy as np
from gnuradio.onebitpsk.phy.draws import complex_normal
from gnuradio.onebitpsk.precoders import native

from .kernel import BATCH, linear_precoder
from .ofdm import LARGE, SMALL, rayleigh_case
from .page import Section, rounded, table
from .release import Case, side_by_side

ROUNDS = 16


def avx2() -> Section:
    """The time per vector or OFDM sample, with the kernels held to AVX2."""
    if "avx2" not in native.instruction_sets():
        yield "This processor has no AVX2."
        return
    rng = np.random.default_rng(1)
    channels = complex_normal(rng, (6, 16, 128))
    link: dict[str, Any] = {"symbols": BATCH, "order": 8, "method": "relax-descent"}
    least_effort = {"iterations": 1, "passes": 1, "rescue_passes": 0}
    cases: dict[str, Case] = {
        "8-PSK, least effort": (channels, link | least_effort),
        "8-PSK, a new channel every symbol": (complex_normal(rng, (1, BATCH, 16, 128)), link),
        "`iht-bf`, 8-PSK": (channels, link | {"method": "iht-bf"}),
        "OFDM, FFT 1024, 16-QAM, 64 symbols": rayleigh_case(LARGE, (16, 128), 64),
        "OFDM, 32 x 4, FFT 256, 16-QAM, 512 symbols": rayleigh_case(SMALL, (4, 32), 512),
    }
    limited = {
        name: (own_channels, arguments | {"instruction_set": "avx2"})
        for name, (own_channels, arguments) in cases.items()
    }
    unit, times = side_by_side(limited, linear_precoder, ROUNDS)
    rows = ([name, rounded(now * 1e9), rounded(now / unit)] for name, now in times.items())
    yield table(["Setting", "Nanoseconds", "Units"], rows)
