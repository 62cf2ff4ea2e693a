"""The figures and the command, on runs far shorter than --quick."""

import pickle
import re
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest

import irbasis_loader as ir
from examples.paper import __main__ as command
from examples.paper import anderson, basis, susceptibility, truncation


class SerialPool:
    """Copies its arguments and results as a process pool does, without the start-up time."""

    def submit(self, function, *arguments):
        job = Future()
        job.set_result(pickle.loads(pickle.dumps(function(*pickle.loads(pickle.dumps(arguments))))))
        return job


def row(finding, *labels):
    start = "| " + " | ".join(labels) + " | "
    line = next(line for line in finding.numbers.splitlines() if line.startswith(start))
    return [float(re.split("[ ,]", cell)[0]) for cell in line.removeprefix(start).split(" | ")]


def test_the_ir_is_more_compact_than_legendre():
    green, charge = anderson.one_particle(SerialPool(), effort=0.004)
    ir_size, ir_error, *_ = row(green, "Λ = 500")
    legendre_size, legendre_error, *_ = row(green, "Legendre")
    assert 3 * ir_size < legendre_size
    assert 5 * ir_error < legendre_error
    _, at_500, *_, legendre_size = row(charge, "bosonic IR")
    assert 3 * at_500 < legendre_size


def test_the_susceptibility_and_its_connected_part(monkeypatch):
    monkeypatch.setattr(susceptibility, "CONFIGURATIONS", {10.0: 800})
    with pytest.warns(ir.AccuracyWarning, match="less noise"):
        finding, connected = susceptibility.two_particle(SerialPool(), effort=1)
    _, first_odd, *_, mixed_parity = row(finding, "10", "Legendre")
    assert first_odd > 1
    assert 0.7 < mixed_parity < 1.5
    # The norm belongs to the function, so bases that hold it agree.
    norms = [row(connected, "10", name)[0] for name in ("Λ = 100", "Λ = 500", "Legendre")]
    assert norms == pytest.approx(3 * norms[:1], rel=0.05)


def test_truncation_counts_the_functions_that_are_kept():
    left = truncation.outside(np.array([[60.0, 10, 1], [10, 10, 1], [1, 1, 2]]), total=100)
    assert left.tolist() == [40, 10, 4]
    assert truncation.sizes_for(left, (50, 10, 1)) == "1, 2, –"


def test_command_writes_figures_and_report(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "findings", lambda effort: [basis.singular_values()])
    command.main(["--quick", "--output", str(tmp_path / "new")])
    assert (tmp_path / "new/singular_values.png").read_bytes().startswith(b"\x89PNG")
    report = tmp_path / "new/report.md"
    assert "| fermionic | 1e-15 | 19 | 40 | 72 | 104 |" in report.read_text(encoding="utf-8")
    with pytest.raises(SystemExit):
        command.main(["--output", str(report)])
    assert "cannot use" in capsys.readouterr().err


def test_the_manual_of_measurement_runs():
    page = (Path(__file__).parents[2] / "docs/measurement.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert 0.4 < (names["merged"].error / names["result"].error).mean() < 0.6
    assert names["chi"].value.shape == names["connected"].value.shape == (8, 8, 2)
    assert abs(names["connected"].value[6, 6, 0]) < 0.3 * abs(names["chi"].value[6, 6, 0])
