"""Searches constants of relax-descent with CMA-ES, from the present ones, and prints them.

    .venv/bin/python -m benchmarks.tune 3-level

It never sees the 3GPP cells, the beams, the distributed arrays or the tilted band.
"""

import argparse
from typing import Any, NamedTuple

from gnuradio.onebitpsk import Ofdm
from gnuradio.onebitpsk.phy.alphabets import make_modulation
from gnuradio.onebitpsk.precoders import blas
from gnuradio.onebitpsk.precoders.relax_descent.ofdm import constants as ofdm
from gnuradio.onebitpsk.precoders.relax_descent.ofdm.effort import split_passes
from gnuradio.onebitpsk.precoders.relax_descent.single_carrier import constants as flat
from gnuradio.onebitpsk.precoders.relax_descent.single_carrier.settings import make_settings

from .families import family
from .losses import Drop
from .search import search

SPARSE, HALF, FULL, FULLEST = Ofdm(128, 36, 8), Ofdm(128, 60, 8), Ofdm(64, 52, 8), Ofdm(128, 116, 8)


class OfdmLink(NamedTuple):
    family: str
    grid: Ofdm
    order: int
    passes: int
    drops: int


class FlatLink(NamedTuple):
    family: str
    order: int
    drops: int
    options: dict[str, Any] | None = None


OFDM_LINKS = {
    "3-level": [
        OfdmLink("rayleigh 96x12", HALF, 16, passes=3, drops=1),
        OfdmLink("rayleigh 64x8", HALF, 4, passes=3, drops=1),
        OfdmLink("rayleigh 64x8", HALF, 16, passes=3, drops=1),
        OfdmLink("rayleigh 64x8", HALF, 64, passes=5, drops=2),
        OfdmLink("rayleigh 64x8", FULL, 16, passes=5, drops=2),
        OfdmLink("rayleigh 64x8", FULL, 64, passes=7, drops=2),
        OfdmLink("rayleigh 64x8", FULLEST, 64, passes=9, drops=1),
        OfdmLink("rayleigh 32x4", HALF, 16, passes=3, drops=3),
        OfdmLink("rayleigh 32x4", HALF, 4, passes=3, drops=2),
        OfdmLink("rayleigh 32x4", HALF, 64, passes=5, drops=2),
        OfdmLink("rayleigh 32x4", FULL, 64, passes=20, drops=2),
        OfdmLink("rayleigh 32x4", SPARSE, 64, passes=5, drops=1),
        OfdmLink("rayleigh 32x4", SPARSE, 16, passes=40, drops=1),
        OfdmLink("rayleigh 8x2", HALF, 16, passes=10, drops=3),
        OfdmLink("rayleigh 4x2", HALF, 4, passes=8, drops=4),
        OfdmLink("rayleigh+ 32x4", HALF, 16, passes=4, drops=2),
        OfdmLink("rayleigh+ 32x4", HALF, 64, passes=6, drops=2),
        OfdmLink("clusters 64x8", HALF, 64, passes=20, drops=2),
        OfdmLink("clusters 64x8", FULL, 64, passes=40, drops=2),
        OfdmLink("clusters 64x8", HALF, 4, passes=3, drops=2),
        OfdmLink("clusters 64x8", FULL, 16, passes=8, drops=2),
        OfdmLink("clusters 32x4", HALF, 16, passes=4, drops=3),
        OfdmLink("clusters 32x4", HALF, 64, passes=8, drops=3),
        OfdmLink("clusters 32x4", FULL, 64, passes=24, drops=3),
        OfdmLink("clusters+ 32x4", HALF, 64, passes=12, drops=3),
        OfdmLink("clusters+ 32x4", HALF, 4, passes=4, drops=3),
        OfdmLink("clusters+ 48x10", HALF, 16, passes=12, drops=2),
        OfdmLink("clusters+ 48x10", HALF, 64, passes=40, drops=2),
        OfdmLink("correlated+ 48x6", FULL, 16, passes=15, drops=1),
        OfdmLink("rician 32x4", HALF, 16, passes=4, drops=2),
        OfdmLink("los 48x2", HALF, 16, passes=3, drops=2),
        OfdmLink("los 48x3", FULL, 64, passes=8, drops=3),
        OfdmLink("los 48x3", HALF, 4, passes=3, drops=2),
        OfdmLink("ripple 32x4", HALF, 64, passes=15, drops=2),
        OfdmLink("ripple 32x4", FULL, 16, passes=6, drops=2),
        OfdmLink("clusters 64x10", HALF, 64, passes=12, drops=4),
        OfdmLink("clusters 32x4", HALF, 64, passes=5, drops=4),
        OfdmLink("correlated 64x8", HALF, 64, passes=9, drops=3),
        OfdmLink("los 64x4", HALF, 64, passes=5, drops=3),
        OfdmLink("rayleigh 32x4", HALF, 16, passes=3, drops=5),
    ],
    "2-level": [
        OfdmLink("rayleigh 96x12", HALF, 16, passes=5, drops=1),
        OfdmLink("rayleigh 64x8", HALF, 4, passes=3, drops=2),
        OfdmLink("rayleigh 64x8", HALF, 16, passes=5, drops=2),
        OfdmLink("rayleigh 64x8", HALF, 64, passes=15, drops=2),
        OfdmLink("rayleigh 64x8", FULL, 16, passes=8, drops=2),
        OfdmLink("rayleigh 64x8", FULL, 64, passes=30, drops=2),
        OfdmLink("rayleigh 64x8", FULL, 64, passes=100, drops=2),
        OfdmLink("rayleigh 64x8", FULLEST, 64, passes=50, drops=1),
        OfdmLink("rayleigh 32x4", FULL, 4, passes=5, drops=2),
        OfdmLink("rayleigh 32x4", HALF, 16, passes=5, drops=3),
        OfdmLink("rayleigh 32x4", SPARSE, 64, passes=8, drops=2),
        OfdmLink("rayleigh 32x4", SPARSE, 16, passes=40, drops=1),
        OfdmLink("rayleigh 8x2", HALF, 4, passes=7, drops=4),
        OfdmLink("rayleigh 4x2", HALF, 4, passes=12, drops=4),
        OfdmLink("rayleigh+ 32x4", HALF, 16, passes=6, drops=2),
        OfdmLink("clusters 32x4", HALF, 16, passes=8, drops=3),
        OfdmLink("clusters 32x4", HALF, 64, passes=30, drops=3),
        OfdmLink("clusters+ 32x4", HALF, 4, passes=5, drops=3),
        OfdmLink("clusters+ 48x6", FULL, 16, passes=24, drops=2),
        OfdmLink("correlated 32x4", HALF, 16, passes=7, drops=2),
        OfdmLink("los 48x3", HALF, 16, passes=5, drops=3),
        OfdmLink("ripple 32x4", HALF, 16, passes=8, drops=2),
    ],
}
CORRELATED = "clusters 64x8", "clusters+ 64x8", "clusters 32x4", "correlated 64x8", "los 96x12"
FEW_USERS = "16x1", "128x1", "96x2", "144x3", "192x6", "512x16"
FLAT_LINKS = {
    "bpsk": [
        FlatLink("rayleigh 16x8", 2, 60),
        FlatLink("rayleigh 4x2", 2, 60),
        FlatLink("rayleigh 32x16", 2, 6),
    ],
    "free gain": [
        *(FlatLink("rayleigh 128x16", order, 4) for order in (4, 8, 16)),
        *(FlatLink(name, order, 2) for name in CORRELATED for order in (4, 8)),
        *(FlatLink("pairs 128x16", order, 3) for order in (4, 8)),
    ],
    "fixed gain": [
        FlatLink("rayleigh 128x16", 16, 5),
        FlatLink("rayleigh 128x16", 64, 4),
        *(FlatLink(f"rayleigh {size}", order, 3) for size in FEW_USERS for order in (16, 64)),
        FlatLink("rayleigh 32x4", 16, 5),
        FlatLink("rayleigh 32x4", 64, 5),
        FlatLink("rayleigh 64x8", 16, 2, {"dac": "2-level"}),
        FlatLink("rayleigh 64x8", 64, 2, {"dac": "8-level"}),
        FlatLink("rayleigh+ 48x6", 16, 2),
        FlatLink("los 96x3", 64, 3),
        FlatLink("los 64x3", 16, 2),
        FlatLink("clusters 64x8", 16, 4),
        FlatLink("clusters+ 64x8", 16, 4),
        FlatLink("clusters 32x4", 16, 3),
        FlatLink("clusters 32x4", 64, 4),
        FlatLink("clusters 64x4", 64, 2),
        FlatLink("clusters+ 32x4", 64, 3),
        FlatLink("correlated 64x8", 16, 2),
        FlatLink("correlated 32x4", 64, 2),
        FlatLink("rayleigh 48x4", 64, 1, {"iterations": 40}),
    ],
}


def tune_ofdm(dac: str, seconds: float) -> Any:
    """The gain rules are searched with three levels."""
    drops = []
    for seed, link in enumerate(OFDM_LINKS[dac], start=100):
        relaxing, rounding = split_passes(link.passes)
        modulation = make_modulation(link.order, "qam")
        options: dict[str, Any] = {"dac": dac, "iterations": relaxing, "passes": rounding}
        channels = family(link.family, link.drops, seed=seed, grid=link.grid)
        drops += [Drop(channel, modulation, link.grid, **options) for channel in channels]

    def install(constants: Any) -> None:
        ofdm.TUNINGS[dac], gain_rules = constants
        ofdm.GAIN_RULES.update(gain_rules)
        ofdm.schedule_for.cache_clear()
        ofdm.gain_rule_for.cache_clear()

    gain_rules = dict(ofdm.GAIN_RULES) if dac == "3-level" else {}
    return search((ofdm.TUNINGS[dac], gain_rules), install, drops, seconds)


def tune_flat(name: str, seconds: float) -> Any:
    drops = []
    for seed, link in enumerate(FLAT_LINKS[name], start=200):
        modulation = make_modulation(link.order, "qam" if name == "fixed gain" else "psk")
        channels = family(link.family, link.drops, flat=True, seed=seed)
        drops += [Drop(channel, modulation, **(link.options or {})) for channel in channels]

    def install(constants: Any) -> None:
        flat.TUNINGS[name] = constants
        make_settings.cache_clear()

    return search(flat.TUNINGS[name], install, drops, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=[*OFDM_LINKS, *FLAT_LINKS], help="a key of TUNINGS")
    parser.add_argument("--seconds", type=float, default=900)
    args = parser.parse_args()
    tune = tune_ofdm if args.name in OFDM_LINKS else tune_flat
    print(tune(args.name, args.seconds))


if __name__ == "__main__":
    with blas.one_thread():
        main()
