// The second view: the G(τ) of a spectrum, and how quickly its two expansions converge.
"use strict";

const SpectrumView = (() => {
  const part = (name) => document.getElementById(`explorer-${name}`);
  const STYLES = { legendre: "colour-1 square", ir: "colour-0" };
  const { FLOOR } = Expansion;

  let prepared = {};

  function expand(basis, peaks) {
    if (prepared.kernel !== basis.kernel || prepared.lambda !== basis.lambda) {
      prepared = { kernel: basis.kernel, lambda: basis.lambda, expand: Expansion.prepare(basis) };
    }
    return prepared.expand(peaks);
  }

  /** The largest n worth showing: by then, Legendre's error has all but reached the floor. */
  const lastUseful = ({ lambda, n }) => Math.max(n, Math.ceil(10 + 4 * Math.sqrt(lambda)));

  function showGreen({ xs, ir, legendre }, n, stretch) {
    // The whole Legendre series is exact, and owes nothing to the rounded tables.
    const exact = legendre.partialSum(Infinity);
    const depth = -Math.min(...exact);
    // Kernel "B" at small Λ gives a G of the order 1/Λ, whose ticks would not fit.
    const exponent = depth < 0.01 || depth > 1000 ? Math.floor(Math.log10(depth)) : 0;
    part("g-unit").hidden = exponent === 0;
    part("g-exponent").textContent = String(exponent).replace("-", "−");
    const scaled = (value) => value / 10 ** exponent;
    const up = Axes.linear(scaled(-1.08 * depth), scaled(0.15 * depth));
    Plot.draw(part("g"), Axes.time(stretch), up, [
      { name: "exact", xs, ys: exact.map(scaled), style: "faint broad" },
      { name: "legendre", xs, ys: legendre.partialSum(n).map(scaled), style: "colour-1 dashed" },
      { name: "ir", xs, ys: ir.partialSum(n).map(scaled), style: "colour-0" },
    ]);
  }

  /** `cut` is where the dashed line stands. */
  function showDecay(quantity, result, last, cut) {
    const series = Object.entries(STYLES).map(([name, style]) => {
      const values = result[name][quantity];
      const xs = [...values.keys()].filter((i) => i <= last && values[i] >= FLOOR);
      return { name, xs, ys: xs.map((i) => values[i]), style, shape: "markers" };
    });
    Plot.draw(part(quantity), Axes.counting(last), Axes.logarithmic(Math.log10(FLOOR)), [
      { name: "n", xs: [cut, cut], ys: [FLOOR, 10], style: "ink dashed" },
      ...series,
    ]);
  }

  function showVerdict({ ir, legendre }, n) {
    const errorOf = ({ errors }) => errors[n] ?? 0;
    const text = (error) => (error < FLOOR ? `below ${FLOOR}` : error.toExponential(1));
    part("ir-error").textContent = text(errorOf(ir));
    part("legendre-error").textContent = text(errorOf(legendre));
    // As Λ → 0 the two errors agree, and rounding must not decide between them.
    const target = Math.max(1.01 * errorOf(ir), FLOOR);
    part("match").textContent = legendre.errors.findIndex((error, i) => i > 0 && error <= target);
  }

  /** Draws the view, and returns what the reader should be told. */
  function show(state, basis) {
    const result = expand(basis, state.peaks);
    Peaks.show(state.peaks);
    showGreen(result, state.n, state.axes === "stretched" ? basis.stretch.u : null);
    showDecay("magnitudes", result, lastUseful(state), state.n - 0.5);
    showDecay("errors", result, lastUseful(state), state.n);
    showVerdict(result, state.n);
    return [];
  }

  return { show, lastUseful };
})();
