"""The errors recorded in the files, and those of derivatives against the generator."""

import warnings

import h5py
import mpmath
import numpy as np

import irbasis_loader as ir
from irbasis_generator import solve
from irbasis_loader._store import catalogue
from tests.exact import error_by_maximum

QUANTITIES = ("s", "u", "v", "uhat", "tail")


def recorded_errors(entry):
    with h5py.File(catalogue.PACKAGE_FOLDER / entry.file) as file:
        return [file.attrs[f"error_{name}"] for name in QUANTITIES]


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
    print("\n| kernel | Λ | u′ | u″ | u‴ | v′ | v″ | v‴ |\n|---|---|---|---|---|---|---|---|")
    warnings.simplefilter("ignore", ir.AccuracyWarning)
    for kernel in "FB":
        for lambda_ in (12.3, 1234.5, 9e6):
            errors = " | ".join(f"{error:.0e}" for error in derivative_errors(kernel, lambda_))
            print(f"| {kernel} | {lambda_:g} | {errors} |", flush=True)
