"""The generalised susceptibility χ_ll′(iω_0) of the Anderson model, all spins alike."""

from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import irbasis_loader as ir

from .anderson import AnyBasis, bases, functions_needed, plot_even, rms_in_errors
from .model import Array, semicircular_model
from .report import Finding, cutoff_name, panels, table
from .simulation import Measurements, run_chains

CONFIGURATIONS = {25.0: 80_000, 100.0: 32_000}  # by β, in the full run
BEST_FOR_GREEN = cutoff_name(500)


class _Parts(NamedTuple):
    full: xr.Dataset  # as measured
    chi: xr.Dataset  # without the bubble
    vertex: xr.Dataset  # without the exchange term too


def exchange_term(basis: AnyBasis, green_basis: AnyBasis) -> Callable[[Array], Array]:
    """From G_l to the coefficients of −β δ_νν′ G(−iν)², which is all of χ(iω_0) at U = 0."""
    # Frequencies above ν add less than 1/ν² to any coefficient.
    n = np.arange(1, 300 * basis.beta / np.pi, 2)
    uhat, to_green = basis.uhat(n), green_basis.uhat(-n)
    return lambda g: -2 / basis.beta * ((uhat.conj() * (g @ to_green) ** 2) @ uhat.T).real


def two_particle(pool: ProcessPoolExecutor, effort: float) -> Finding:
    results = {}
    for beta, configurations in CONFIGURATIONS.items():
        named = bases("F", beta, 24, 50)
        del named[cutoff_name(1000)]
        # G is not thinned here, so that its noise cancels that of the bubble in χ.
        empty = Measurements(
            green={name: ir.Accumulator(basis) for name, basis in named.items()},
            four_point={
                name: ir.TwoParticleAccumulator(ir.MixedRepresentation(basis))
                for name, basis in named.items()
            },
        )
        run = run_chains(pool, semicircular_model(beta), empty, int(effort * configurations), 2)
        results[beta] = {name: _parts(run, named, name) for name in named}
    return Finding("susceptibility", _figure(results), _numbers(results))


def _parts(run: Measurements, named: Mapping[str, AnyBasis], name: str) -> _Parts:
    mixed = ir.MixedRepresentation(named[name])
    exchange = exchange_term(named[name], named[BEST_FOR_GREEN])
    full = run.four_point[name].result()
    chi = ir.jackknife(mixed.subtract_bubble, full, run.green[name].result())
    vertex = ir.jackknife(
        lambda chi, g: chi - exchange(g.values)[..., None], chi, run.green[BEST_FOR_GREEN].result()
    )
    chi, vertex = (each.rename(value="coefficients") for each in (chi, vertex))
    return _Parts(_in_units(full, full), _in_units(chi, chi), _in_units(vertex, chi))


def _in_units(result: xr.Dataset, unit: xr.Dataset) -> xr.Dataset:
    return result.isel(n_boson=0).real / abs(unit.coefficients[0, 0, 0].item())


def _figure(results: Mapping[float, Mapping[str, _Parts]]) -> Figure:
    figure, axes = panels(len(results), 3, sharex=True, sharey=True, squeeze=False)
    for row, (beta, parts) in zip(axes, results.items(), strict=True):
        cuts = {
            "$l' = l$": {name: p.chi.isel(l2=p.chi.l) for name, p in parts.items()},
            "$l' = 0$": {name: p.chi.isel(l2=0) for name, p in parts.items()},
            "$l' = 0$, bubble kept": {name: p.full.isel(l2=0) for name, p in parts.items()},
        }
        for ax, (title, cut) in zip(row, cuts.items(), strict=True):
            plot_even(ax, cut, 1.0)
            ax.set(title=f"β = {beta:g}, {title}", ylim=(1e-4, 3))
        row[0].set_ylabel(r"$|\chi_{ll'} / \chi_{00}|$")
    axes[0, 0].legend(loc="lower right")
    return figure


def _numbers(results: Mapping[float, Mapping[str, _Parts]]) -> str:
    subtracted, kept = [], []
    for beta, parts in results.items():
        for name, (full, chi, vertex) in parts.items():
            label = f"{beta:g}", name
            elements = _element(chi, 1), _element(chi, 20), _element(vertex, 20)
            mixed_parity = rms_in_errors(chi.isel(l=slice(0, None, 2), l2=slice(1, None, 2)))
            subtracted.append([*label, _edge_size(chi), *elements, mixed_parity])
            kept.append([*label, _edge_size(full), _element(full, 1), _element(full, 20)])
    header = ["β", "basis", "functions for χ_l0", "χ_1,1", "χ_20,20"]
    more = ["χ_20,20 less exchange", "odd l + l′, rms in σ"]
    return (
        f"Bubble subtracted, in units of χ_00:\n\n{table(header + more, subtracted)}\n\n"
        f"Bubble kept, in units of χ_00:\n\n{table(header, kept)}"
    )


def _edge_size(result: xr.Dataset) -> int:
    return functions_needed(result.isel(l2=0), tolerance=1e-2)


def _element(result: xr.Dataset, l: int) -> str:
    return f"{abs(result.coefficients[l, l].item()):.4f} ± {result.error[l, l].item():.4f}"
