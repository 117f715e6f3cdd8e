"""What a sweep learns about a user's function by calling it.

Its code would not tell: weights can be in a file, in another module or on a GPU.
"""

import io
import pickle
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..channels.pool import Pool
from ..phy.alphabets import make_dac
from ..phy.draws import fixed_bytes, probe_indices
from ..phy.types import Complex, SymbolIndices, parts
from ..precoders import blas
from ..precoders.own import OwnFunction
from .settings import Curve, Settings, own_method
from .tasks import draw_channels, make_tasks, vectors_at_once

# A signature is taken on the first quarter of the draws, but on no more than this.
SIGNATURE_DRAWS = 16
PROJECTIONS = 4
SIGNATURE_TOLERANCE = 1e-4  # lets rounding errors pass, but not one changed level of a DAC
LARGEST_SEED = 2**64  # the entropy of an unseeded generator is larger
# Their positions in this list are part of sweep.json. The first stands for any other levels.
KNOWN_DACS = (
    None,
    *(f"{size}-level" for size in (2, 3, 4, 5, 6, 7, 8)),
    *(f"{size}-phase" for size in (8, 16, 32, 64)),
    *(f"{size}-level" for size in (16, 32, 64, 128, 256)),
)

# For each SNR at which a function runs: the rms of its levels, and a few projections of them.
Signature = list[list[float]]


def _first_state(generator: Any) -> tuple[Any, tuple[Any]] | None:
    """Return how to make a random generator anew from its seed, or None for any other object."""
    if isinstance(generator, np.random.Generator):
        entropy = getattr(getattr(generator.bit_generator, "_seed_seq", None), "entropy", None)
        is_seeded = isinstance(entropy, int) and entropy < LARGEST_SEED
        return np.random.default_rng, (entropy if is_seeded else 0,)
    if type(generator) in (np.random.RandomState, random.Random):
        return type(generator), (0,)
    return None


def _fresh_copy(curve: Curve) -> Curve:
    """Return it with a copy of its function, whose random generators start again.

    Calls of the copy leave the user's own state alone. A function that cannot be copied is kept.
    """
    import cloudpickle  # noqa: PLC0415 (seldom needed)

    class Pickler(cloudpickle.CloudPickler):
        def reducer_override(self, value: Any) -> Any:
            return _first_state(value) or super().reducer_override(value)

    assert isinstance(curve.method, OwnFunction)
    try:
        Pickler(pickled := io.BytesIO()).dump(curve.method.function)
        return replace(curve, method=own_method(pickle.loads(pickled.getvalue())))
    except Exception:
        return curve


@contextmanager
def _global_generators_seeded() -> Iterator[None]:
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    random.seed(0)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


def _fixed_indices(settings: Settings, draws: int, max_vectors: int) -> SymbolIndices:
    shape = draws, min(settings.vectors_per_draw, max_vectors), *settings.vector_shape
    orders = np.full(settings.users, settings.modulation.order)
    return probe_indices(int(np.prod(shape[:-1])), orders).reshape(shape)


def is_unrepeatable(settings: Settings, curve: Curve, csi: Complex) -> bool:
    """Whether the function answers the same question in two ways."""
    indices = _fixed_indices(settings, 1, max_vectors=16)
    precoder = settings.precoder(_fresh_copy(curve), settings.snr_db[0])
    with _global_generators_seeded():
        return not np.allclose(precoder(csi[:1], indices), precoder(csi[:1], indices))


def signature(settings: Settings, pool: Pool | None, curve: Curve) -> Signature:
    """Condense the function's levels for fixed symbols on the sweep's first channels."""
    _, csi = draw_channels(next(make_tasks(settings, pool)))
    csi = csi[: min(-(-settings.draws // 4), SIGNATURE_DRAWS)]
    indices = _fixed_indices(settings, len(csi), vectors_at_once(settings))
    copy, rows = _fresh_copy(curve), []
    with _global_generators_seeded(), blas.one_thread():
        for snr_db in settings.snr_db if curve.follows_snr else settings.snr_db[:1]:
            values = parts(settings.precoder(copy, snr_db)(csi, indices)).astype(float).ravel()
            weights = fixed_bytes("signature", PROJECTIONS * values.size) / 127.5 - 1
            projections = weights.reshape(PROJECTIONS, -1) @ values / np.sqrt(values.size)
            rows.append([float(np.sqrt(np.mean(values**2))), *projections.tolist()])
    return rows


def are_alike(first: Signature, second: Signature) -> bool:
    if np.shape(first) != np.shape(second):
        return False
    rms = np.array(first)[:, :1]
    return bool((abs(np.subtract(first, second)) <= SIGNATURE_TOLERANCE * rms).all())


def dac_number(levels: Complex) -> int:
    """Return the position in KNOWN_DACS of the first DAC that has these levels, at any scale."""
    if not levels.any():
        return 0
    for number, name in enumerate(KNOWN_DACS[1:], start=1):
        dac = make_dac(name)
        peak = abs(parts(levels)).max() if dac.kind == "level" else abs(levels).max() / np.sqrt(2)
        if np.allclose(dac.round(levels / peak), levels / peak, atol=1e-4):
            return number
    return 0
