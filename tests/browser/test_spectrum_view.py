"""The second view against the kernel itself, the loader's v_l, and SciPy's Bessel functions."""

import numpy as np
import pytest
from scipy.special import eval_legendre, ive

import irbasis_loader as ir

METAL = [(-0.4, 0.5, 0.15), (0.0, 1.0, 0.03), (0.6, 0.3, 0.1)]
FLOOR = 1e-8


class Exact:
    def __init__(self, kernel, cutoff, peaks):
        self.basis = ir.load(kernel, cutoff, 1e-16)
        edges = np.union1d(np.linspace(0, 1, 101), np.geomspace(1e-6, 1, 40))
        nodes, weights = np.polynomial.legendre.leggauss(16)
        half = np.diff(edges)[:, None] / 2
        y, dy = (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        y, dy = np.append(y, -y), np.append(dy, dy)
        rho = dy * sum(h * np.exp(-(((y - c) / w) ** 2) / 2) for c, h, w in peaks)
        rho /= rho.sum()
        # K(x, y) = factor · exp(−ax − |a|)
        self.a = a = cutoff * y / 2
        decay = -2 * np.abs(a)
        factor = 1 / (1 + np.exp(decay)) if kernel == "F" else -np.abs(y) / np.expm1(decay)
        self.weights = -rho * factor
        l = np.arange(30 + int(6 * np.sqrt(cutoff)))[:, None]
        bessel = np.sqrt(2 * np.pi / a[y > 0]) * ive(l + 0.5, a[y > 0]) * np.sqrt(l + 0.5)
        self.coefficients = {
            "ir": -self.basis.s * (self.basis.v(y) @ rho),
            "legendre": np.hstack([(-1) ** l * bessel, bessel]) @ self.weights,
        }
        self.norm = np.linalg.norm(self.coefficients["legendre"])
        assert np.linalg.norm(self.coefficients["ir"]) == pytest.approx(self.norm, rel=1e-10)

    def green(self, x):
        return np.exp(-np.outer(x, self.a) - np.abs(self.a)) @ self.weights

    def magnitudes(self, family):
        return np.abs(self.coefficients[family]) / self.norm

    def errors(self, family):
        return np.sqrt(np.cumsum(self.magnitudes(family)[::-1] ** 2))[::-1]

    def partial_sum(self, family, n, x):
        l = np.arange(n)[:, None]
        functions = (
            self.basis.u(x)[:n] if family == "ir" else eval_legendre(l, x) * (l + 0.5) ** 0.5
        )
        return self.coefficients[family][:n] @ functions


@pytest.mark.parametrize("kernel", ["F", "B"])
def test_coefficients_and_errors_over_the_whole_range(page, kernel):
    rng = np.random.default_rng(3)
    page.open()
    worst = {"magnitudes": 0, "errors": 0}
    for cutoff in (1e-6, 0.7, 2.0, 9.0, 25.0, 100.0, 250.0, 777.0, 3000.0, 3200.0, 1e4):
        drawn = [rng.uniform(-1, 1, 3), rng.uniform(0.05, 1, 3), 0.01 * 50 ** rng.random(3)]
        for peaks in ([(0, 1, 0.01)], [(1, 1, 0.01)], [(0, 1, 0.5)], np.transpose(drawn).tolist()):
            exact = Exact(kernel, cutoff, peaks)
            found = page.run(
                """const expand = Expansion.prepare(await Tables.basis(kernel, cutoff));
                const result = expand(peaks.map(([position, height, width]) => (
                    { position, height, width })));
                return JSON.parse(JSON.stringify(result))""",
                kernel=kernel,
                cutoff=cutoff,
                peaks=peaks,
            )
            for family in ("ir", "legendre"):
                for quantity in worst:
                    pair = found[family][quantity], getattr(exact, quantity)(family)
                    ours, true = (np.pad(v, (0, 700 - len(v))).clip(FLOOR) for v in pair)
                    worst[quantity] = max(worst[quantity], np.abs(ours / true - 1).max())
    print(f"{kernel}: {worst}")
    # One pixel is 6 % or more.
    assert worst["magnitudes"] < 0.03
    assert worst["errors"] < 0.03


@pytest.mark.parametrize(("kernel", "cutoff", "unit"), [("F", 60.0, 1), ("B", 1e-4, 1e4)])
def test_what_is_drawn(page, kernel, cutoff, unit):
    peaks = ",".join("_".join(map(str, peak)) for peak in METAL)
    n = 6 if kernel == "F" else 1
    page.open(view="spectrum", kernel=kernel, lambda_=cutoff, n=n, peaks=peaks, axes="linear")
    exact = Exact(kernel, cutoff, METAL)

    y, rho = page.drawing("rho").read("rho")
    expected = sum(h * np.exp(-(((y - c) / w) ** 2) / 2) for c, h, w in METAL)
    np.testing.assert_allclose(rho, expected, atol=2e-3)

    assert page["g-unit"].text.strip() == ("" if unit == 1 else "/ 104")
    green = page.drawing("g")
    for name in ("exact", "ir", "legendre"):
        x, values = green.read(name, lambda tau: 2 * tau - 1)
        x = x.clip(-1, 1)
        expected = exact.green(x) if name == "exact" else exact.partial_sum(name, n, x)
        np.testing.assert_allclose(values, expected / unit, atol=1e-3)

    for family in ("ir", "legendre"):
        for quantity in ("magnitudes", "errors"):
            index, logarithms = page.drawing(quantity).read(family, up=np.log10)
            expected = getattr(exact, quantity)(family)
            np.testing.assert_allclose(index, np.flatnonzero(expected >= FLOOR), atol=0.01)
            np.testing.assert_allclose(logarithms, np.log10(expected[expected >= FLOOR]), atol=0.01)
        assert float(page[f"{family}-error"].text) == pytest.approx(exact.errors(family)[n], 0.05)
    needed = np.argmax(exact.errors("legendre") <= 1.01 * exact.errors("ir")[n])
    assert page["match"].text == str(needed)


def test_the_thinnest_boundary_layer_of_g(page):
    page.emulate(width=1920)
    page.open(view="spectrum", lambda_=1e4, n=30, peaks="0.7_1_0.1")
    drawing, exact = page.drawing("g"), Exact("F", 1e4, [(0.7, 1, 0.1)])
    tau, at = drawing.ticks["x"]
    assert tau[tau > 0].min() <= 1e-3
    for name in ("exact", "ir"):
        expected = drawing.scale("y")(exact.green(2 * tau - 1))
        np.testing.assert_allclose(np.interp(at, *drawing.paths[name]), expected, atol=1)


def test_more_coefficients_than_matter(page):
    page.open(view="spectrum", lambda_=10, n=999)
    assert page["ir-error"].text == page["legendre-error"].text == "below 1e-8"
