"""Describe a basis: its size, singular values and provenance."""

import argparse

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_basis_arguments(parser)


def run(args: argparse.Namespace) -> int:
    basis = options.load_basis(args)
    origin = basis.provenance
    facts = {
        "kernel": basis.kernel,
        "Lambda": basis.lambda_,
        "size": basis.size,
        "s_0": float(basis.s[0]),
        "last s_l/s_0": f"{basis.s[-1] / basis.s[0]:.3e}",
        "data version": origin.data_version,
        "file": origin.file,
        "sha256": origin.sha256,
        "measured error": f"{origin.error:.1e}",
    }
    for name, value in facts.items():
        print(f"{name + ':':<16}{value}")
    return 0
