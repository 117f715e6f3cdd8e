"""Checks the arguments of `sweep`, and opens its channels."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..channels.files import Reading, file_names
from ..channels.models import Model, is_model
from ..channels.pool import Pool, open_pool
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.dac_filter import SIMULATED_RATE, DacFilter
from ..phy.modulation import GAIN_VECTORS, Modulation
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex
from ..precoders.methods import default_method
from .settings import POWERS, Settings, parse_curves, parse_snrs

Arguments = Mapping[str, Any]  # of `sweep`, by name


class Request(NamedTuple):
    """A plain sweep that is ready to run."""

    settings: Settings
    pool: Pool | None  # the stored channels
    files: list[str]  # from which they came
    source: dict[str, Any] | None  # what the folder's record says of those

    @property
    def title(self) -> list[str]:
        """The phrases that describe the link."""
        settings = self.settings
        users = f"{settings.users} users" if settings.users > 1 else "1 user"
        phrases = [f"{settings.antennas} antennas", users, settings.modulation.name]
        if model := settings.model:
            phrases += model.label.replace("rayleigh", "Rayleigh").split(":")
            if model.axis:
                phrases.append(f"{len(model.powers)} taps")
        phrases += [Path(name).name for name in self.files[:1]]
        if grid := settings.ofdm:
            phrases.append(f"OFDM, {grid.occupied} of {grid.fft_length} subcarriers")
        if settings.dac_filter:
            phrases.append(f"filter {settings.dac_filter}")
        if settings.csi_error:
            phrases.append(f"CSI error {settings.csi_error:g}")
        if settings.power == "mean":
            phrases.append("equal mean power")
        return phrases


def make_request(given: Arguments) -> Request:
    size = checks.users(given["num_users"]), checks.antennas(given["num_antennas"])
    modulation = make_modulation(given["order"], given["modulation"])
    grid = given["ofdm"] and checked_grid(given["ofdm"], *size)
    draws, vectors = _sampling(given, modulation, grid)
    methods = given["methods"]
    if methods is None:
        methods = default_method(modulation, {"ofdm": grid}), "qzf", "qmmse" if grid else "c2po"
    if given["dac_filter"] is not None:
        if not grid:
            raise ValueError("dac_filter needs an OFDM grid: give ofdm")
        DacFilter(given["dac_filter"], grid, SIMULATED_RATE)  # refuses a bad design

    model, pool = _open_channels(given, size, grid)
    digest, files = None, []
    if pool:
        stored = np.ascontiguousarray(_sample(pool.with_blocked, draws))
        digest = hashlib.sha256(stored.data).hexdigest()
        files = [os.fspath(name) for name in file_names(given["channels"]) or ()]
        pool, draws, vectors = _visits(pool, draws, vectors)
    _check_prefix(grid, model, pool)

    settings = Settings(
        *size,
        modulation,
        curves=parse_curves(methods),
        snr_db=parse_snrs(given["snr_db"]),
        draws=draws,
        vectors_per_draw=vectors,
        csi_error=checks.real("csi_error", given["csi_error"], 0, 1),
        seed=checks.seed(given["seed"]),
        channels_sha256=digest,
        model=model,
        axis=pool.axis if pool else model.axis if model else None,
        ofdm=grid,
        normalize=given["normalize"],
        random_users=bool(pool and pool.is_random),
        dac_filter=given["dac_filter"],
        power=checks.choice("power", given["power"], POWERS),
    )
    source = {"path": ", ".join(files), "variable": given["variable"], "axes": given["axes"]}
    return Request(settings, pool, files, source if files else None)


def _sampling(given: Arguments, modulation: Modulation, grid: Ofdm | None) -> tuple[int, int]:
    """Return the number of draws, and that of the vectors in each."""
    draws = given["draws"]
    if draws is None:
        draws = 40 if grid else 200 if modulation.needs_gain else 2000
    vectors = checks.integer("vectors_per_draw", given["vectors_per_draw"], 1, 10**6)
    if modulation.needs_gain:
        vectors = max(vectors, -(-GAIN_VECTORS // (grid.occupied if grid else 1)))
    return checks.integer("draws", draws, 1, 10**9), vectors


def _open_channels(
    given: Arguments, size: tuple[int, int], grid: Ofdm | None
) -> tuple[Model, None] | tuple[None, Pool]:
    channels, taps = given["channels"], given["taps"]
    pick_users, normalize = given["pick_users"], given["normalize"]
    reading = Reading(*(given[name] for name in Reading._fields))
    if channels is not None and not is_model(channels):
        if taps is not None:
            raise ValueError("taps is for channel models; stored channels name a tap axis in axes")
        return None, open_pool(channels, reading, size, grid, pick_users, normalize)

    describes_file = any([reading.variable, reading.axes, reading.shape, reading.skip_nan])
    picks_values = reading.subcarriers is not None or pick_users is not None
    if describes_file or picks_values or normalize != "matrix":
        raise ValueError(
            "variable, axes, shape, skip_nan, subcarriers, pick_users and normalize describe "
            "a channel file, but channels names none"
        )
    model = Model.parse(channels or "rayleigh", 1 if taps is None else taps)
    model.check_size(*size)
    return model, None


def _sample(realisations: Complex, draws: int) -> Complex:
    """Return at most `draws` of the realisations, evenly spread."""
    count = len(realisations)
    return realisations[np.arange(draws) * count // draws] if count > draws else realisations


def _visits(pool: Pool, draws: int, vectors: int) -> tuple[Pool, int, int]:
    """Visits to one realisation are not independent, so each counts once, with more vectors.

    Draws differ in their users if these are picked at random, and in messages if there is just one.
    """
    if (count := len(pool.values)) > draws:
        return replace(pool, values=_sample(pool.values, draws)), draws, vectors
    if count == 1 or pool.is_random:
        return pool, draws, vectors
    return pool, count, -(-draws * vectors // count)


def _check_prefix(grid: Ofdm | None, model: Model | None, pool: Pool | None) -> None:
    """A sweep works on each subcarrier by itself, which holds only within the prefix."""
    powers = np.array(model.powers if model else [1.0])
    if pool and pool.axis == "tap":
        powers = (abs(pool.values[:64]) ** 2).sum(axis=(0, 2, 3))
    if grid is None and len(powers) > 1:
        raise ValueError("taps need an OFDM grid: give ofdm")
    if grid and powers[grid.prefix_length + 1 :].sum() > 1e-4 * powers.sum():
        raise ValueError(
            f"{len(powers)} taps outlast the prefix of {grid.prefix_length} samples. A sweep does "
            "not model that; onebitpsk link does"
        )
