// Axes. Each has place(value), from 0 to 1, and ticks in groups, the most important group first.
// A label such as "10^−4" has a raised exponent.
"use strict";

const Axes = (() => {
  const signed = (value) => String(Number(value.toPrecision(12))).replace("-", "−");
  const power = (exponent) => (exponent === 0 ? "1" : `10^${signed(exponent)}`);
  const tick = (value, label = signed(value)) => ({ value, label });
  const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

  function linear(low, high, smallestStep = 0) {
    const rough = Math.max((high - low) / 6, smallestStep);
    const unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
    const multiples = range(Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9));
    return {
      place: (value) => (value - low) / (high - low),
      ticks: multiples.map((multiple) => [tick(multiple * step)]),
    };
  }

  /** For an index from 0 to `last`, with room for the markers at both ends. */
  const counting = (last) => linear(-0.02 * last, 1.02 * last, 1);

  /** From 10^lowest to a little above 1. */
  function logarithmic(lowest) {
    const exponents = range(0, -lowest / 2).map((i) => -2 * i);
    return {
      place: (value) => (Math.log10(Math.max(value, 1e-99)) - lowest) / (-1.04 * lowest),
      ticks: exponents.map((exponent) => [tick(10 ** exponent, power(exponent))]),
    };
  }

  /** From −limit to limit: linear within ±knee, and logarithmic beyond. */
  function symmetricLog(limit, knee) {
    const exponents = range(Math.ceil(Math.log10(knee)), Math.floor(Math.log10(limit)));
    const pair = (value, label) => [tick(value, label), tick(-value, `−${label}`)];
    const decades = exponents.map((e) => pair(10 ** e, Math.abs(e) < 3 ? `${10 ** e}` : power(e)));
    return {
      place: (value) => 0.5 + Math.asinh(value / knee) / Math.asinh(limit / knee) / 2,
      ticks: [[tick(0)], ...decades.reverse()],
    };
  }

  /** The exponents of the distances that a stretched axis separates from zero. */
  const resolved = (stretch, factor) =>
    range(1, 9)
      .map((i) => -i)
      .filter((exponent) => stretch.xi(factor * 10 ** exponent) > 0.04);

  /** x, labelled as τ/β. With a stretching, it is logarithmic in the distance from either end. */
  function time(stretch) {
    const at = (tau, label) => tick(2 * tau - 1, label ?? signed(tau));
    const ends = [[at(0), at(1)], [at(0.5)]];
    // The margins keep a thin boundary layer clear of the frame.
    if (!stretch) return { ...linear(-1.03, 1.03), ticks: [...ends, [at(0.25), at(0.75)]] };
    const decades = resolved(stretch, 2).map((e) =>
      e > -3
        ? [at(10 ** e), at(1 - 10 ** e)]
        : [at(10 ** e, power(e)), at(1 - 10 ** e, `1−${power(e)}`)],
    );
    return {
      place: (x) => 0.5 + (Math.sign(x) * (1 - stretch.xi(1 - Math.abs(x)))) / 2,
      ticks: [...ends, ...decades],
    };
  }

  /** y = ω/ωmax. With a stretching, it is logarithmic in the distance from zero. */
  function frequency(stretch) {
    if (!stretch) return linear(-1, 1);
    const decades = resolved(stretch, 1).map((e) => {
      const label = e > -3 ? signed(10 ** e) : power(e);
      return [tick(10 ** e, label), tick(-(10 ** e), `−${label}`)];
    });
    return {
      place: (y) => 0.5 + (Math.sign(y) * stretch.xi(Math.abs(y))) / 2,
      ticks: [[tick(-1), tick(1)], [tick(0)], ...decades],
    };
  }

  return { linear, counting, logarithmic, symmetricLog, time, frequency };
})();
