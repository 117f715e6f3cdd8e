"""Gathers the finished sums into a result, and writes its tables and plots to a folder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..precoders.methods import find
from ..precoders.own import OwnFunction
from .drawing.figures import MAX_CURVES, save_figure
from .drawing.legends import UNQUANTISED, MethodInLegend, legend_texts
from .drawing.spectra import Spectrum, draw_emissions, draw_spectra
from .folder import write_whole
from .own_functions import KNOWN_DACS
from .plots import SweepResult
from .progress import Progress
from .results import Row, summarize
from .tables import as_csv, user_rows
from .variation import Variation


def _methods(sweep: Progress) -> list[MethodInLegend]:
    methods = []
    for curve, own_dac in zip(sweep.settings.curves, sweep.sums.own_dac, strict=True):
        if isinstance(curve.method, OwnFunction):
            dac = None if np.isnan(own_dac) else KNOWN_DACS[int(own_dac)]
        elif find(curve.method).one_bit:
            dac = sweep.settings.precoder(curve, 0.0).dac.name
        else:
            dac = UNQUANTISED
        methods.append(MethodInLegend(curve.label, curve.has_own_label, dac))
    return methods


def _title(sweeps: Sequence[Progress]) -> str:
    """Describe what the sweeps have in common."""
    first, *others = (sweep.request.title for sweep in sweeps)
    shared = [phrase for phrase in first if all(phrase in other for other in others)]
    return ", ".join(shared).replace(", OFDM", "\nOFDM")


def make_result(sweeps: Sequence[Progress], variation: Variation | None) -> SweepResult:
    result = SweepResult([], [])
    result.title = _title(sweeps)
    result.varied = variation.name if variation else None
    result.arrays, result._methods = {}, {}
    for position, sweep in enumerate(sweeps):
        column: Row = {variation.name: variation.values[position]} if variation else {}
        for table, rows in zip(result, summarize(sweep.settings, sweep.sums), strict=True):
            # The varied column comes second, and wins over a column of the same name.
            table.extend({"method": row["method"], **column, **row, **column} for row in rows)
        for curve, method in enumerate(_methods(sweep)):
            key = result._key({"method": method.label, **column})
            result._methods[key] = method
            if sweep.arrays:
                result.arrays[key] = sweep.arrays.shared | sweep.arrays.of_curves[curve]
    return result


def write_plots(path: Path, result: SweepResult, style: str | None = None) -> None:
    has_several_snrs = len(result._snrs_db) > 1
    if not has_several_snrs or len(result.summary) <= MAX_CURVES:
        for rate in result.rates:
            save_figure(result.plot(rate, style=style), path / rate)
    if result.varied and has_several_snrs:
        save_figure(result.plot("needed_snr_db", style=style), path / "needed_snr_db")


def _write_spectra(sweep: Progress) -> None:
    grid, sums = sweep.settings.ofdm, sweep.sums
    if not (grid and sweep.record):
        return
    methods, title = _methods(sweep), _title([sweep])
    spectra = [
        Spectrum(text, is_quantised=method.dac != UNQUANTISED, power=power)
        for method, text, power in zip(methods, legend_texts(methods), sums.spectra, strict=True)
    ]
    save_figure(draw_spectra(spectra, grid, title), sweep.record.folder / "spectrum")
    if sweep.settings.dac_filter:
        filtered = zip(spectra, sums.filtered_spectrum, strict=True)
        spectra = [spectrum._replace(power=power) for spectrum, power in filtered]
        save_figure(draw_emissions(spectra, grid, title), sweep.record.folder / "emissions")


def write_outputs(path: Path, result: SweepResult, sweeps: Sequence[Progress]) -> None:
    tables = {
        "results": result.points,
        "summary": result.summary,
        "users": user_rows(result.points, result.varied),
    }
    for name, rows in tables.items():
        if rows:
            write_whole(path / f"{name}.csv", as_csv(rows))
    write_plots(path, result)
    for sweep in sweeps:
        _write_spectra(sweep)
