"""The errors recorded in the files, those of exact poles, and those of derivatives."""

import warnings

import h5py
import mpmath
import numpy as np

import irbasis_loader as ir
from irbasis_generator import solve
from irbasis_loader._store import catalogue
from tests.exact import error_by_maximum, pole_in_frequency, pole_in_tau

QUANTITIES = ("s", "u", "v", "uhat", "tail")


def recorded_errors(entry):
    with h5py.File(catalogue.PACKAGE_FOLDER / entry.file) as file:
        return [file.attrs[f"error_{name}"] for name in QUANTITIES]


def pole_errors(kernel, statistics, lambda_, eps):
    """Of G(τ) and G(iω) summed from exact coefficients, then of each fitted in the other."""
    chosen = ir.RegularizedBoseKernel(lambda_) if kernel == "B" else None
    basis = ir.FiniteTempBasis(statistics, 1.0, lambda_, eps, kernel=chosen)
    in_tau, in_frequency = ir.TauSampling(basis), ir.MatsubaraSampling(basis)
    poles = np.outer([-1, 1], np.geomspace(1e-2, lambda_, 60)).ravel()
    near = np.append(0, np.geomspace(1e-3 / lambda_, 0.5, 300))
    tau = np.append(near, 1 - near)
    n = 2 * np.unique(np.geomspace(1, 1e3 * lambda_, 300).astype(int)) - 2 + (statistics == "F")

    def g_tau(points):
        return np.array([pole_in_tau(points, 1, pole, kernel) for pole in poles])

    def g_frequency(points):
        return np.array([pole_in_frequency(points, 1, pole, statistics, kernel) for pole in poles])

    exact = -basis.s * basis.v(poles).T
    from_frequency = in_frequency.fit(g_frequency(in_frequency.sampling_points), axis=1)
    from_tau = in_tau.fit(g_tau(in_tau.sampling_points), axis=1)
    for first, second in ((exact, exact), (from_frequency, from_tau)):
        yield error_by_maximum((first @ basis.u(tau)).ravel(), g_tau(tau).ravel())
        yield error_by_maximum((second @ basis.uhat(n)).ravel(), g_frequency(n).ravel())


def derivative_errors(kernel, lambda_):
    basis, exact = ir.load(kernel, lambda_, 1e-15), solve(kernel, lambda_, 1e-15)
    near = np.geomspace(1e-3 / lambda_, 1 - 1e-9, 60)
    for name, points in (("u", near - 1), ("v", near)):
        with mpmath.workdps(100):
            step = mpmath.mpf("1e-10") / lambda_
            values = np.array([getattr(exact, name)(points + k * step) for k in range(-2, 3)])
            for order in (1, 2, 3):
                differences = np.diff(values, order, axis=0) / step**order
                centred = (differences.sum(axis=0) / len(differences)).astype(float)
                yield error_by_maximum(getattr(basis, name).deriv(order)(points), centred)


if __name__ == "__main__":
    print(f"\n| | {' | '.join(QUANTITIES)} |\n|---|---|---|---|---|---|")
    for label, is_panel in (("tables", False), ("panels", True)):
        entries = [entry for entry in catalogue.entries() if entry.is_panel == is_panel]
        worst = np.max([recorded_errors(entry) for entry in entries], axis=0)
        print(f"| {label} | {' | '.join(f'{error:.0e}' for error in worst)} |")
    print("\n| kernel | Λ | eps | G(τ) | G(iω) | iω → τ | τ → iω |\n|---|---|---|---|---|---|---|")
    for kernel, statistics, eps in (("F", "FB", 1e-15), ("B", "B", 1e-15), ("B", "B", 1e-8)):
        for lambda_ in (1e4, 1e8, 1e9, 1e10):
            found = [list(pole_errors(kernel, each, lambda_, eps)) for each in statistics]
            errors = " | ".join(f"{error:.0e}" for error in np.max(found, axis=0))
            print(f"| {kernel} | {lambda_:g} | {eps:g} | {errors} |", flush=True)
    print("\n| kernel | Λ | u′ | u″ | u‴ | v′ | v″ | v‴ |\n|---|---|---|---|---|---|---|---|")
    warnings.simplefilter("ignore", ir.AccuracyWarning)
    for kernel in "FB":
        for lambda_ in (12.3, 1234.5, 9e6, 1e10):
            errors = " | ".join(f"{error:.0e}" for error in derivative_errors(kernel, lambda_))
            print(f"| {kernel} | {lambda_:g} | {errors} |", flush=True)
