// G(x) = −∫ K(x, y) ρ(y) dy for Gaussian peaks, in the IR and in Legendre polynomials.
"use strict";

const Expansion = (() => {
  /** Below this fraction of G, the rounding of the data shows. */
  const FLOOR = 1e-8;

  const sum = (values) => values.reduce((total, value) => total + value, 0);

  function dot(first, second, count = first.length) {
    let total = 0;
    for (let i = 0; i < count; i++) total += first[i] * second[i];
    return total;
  }

  /** ρ(y), before it is scaled to unit weight. */
  function spectrum(peaks, y) {
    return sum(peaks.map((p) => p.height * Math.exp(-(((y - p.position) / p.width) ** 2) / 2)));
  }

  /** A rule on [0, 1] that resolves both the narrowest peak and v_l near y = 0. */
  function quadrature(basis) {
    const even = (count) => Array.from({ length: count }, (_, i) => i / count);
    const edges = [...new Set([...even(40), ...even(24).map(basis.stretch.v.t), 1])];
    edges.sort((a, b) => a - b);
    const rule = Legendre.gauss(12);
    return edges.slice(1).flatMap((end, i) => {
      const half = (end - edges[i]) / 2;
      const middle = end - half;
      return rule.map(({ node, weight }) => ({ y: middle + half * node, weight: half * weight }));
    });
  }

  const transposed = (rows) =>
    Array.from(rows[0], (_, j) => new Float64Array(rows.length).map((_, i) => rows[i][j]));

  /** For each family: the coefficients of K(·, y) as kernel[l][y], and the functions as [x][l]. */
  function families(basis, ys, xs) {
    const { lambda, s } = basis;
    // G itself can be much smaller than s_0.
    const kept = s.slice(0, basis.truncation(FLOOR * 1e-5).size);
    // Legendre coefficients fall like exp(−l²/Λ).
    const count = Math.ceil(20 + Math.sqrt(30 * lambda));
    const inLegendre = (y) => {
      const a = (lambda * y) / 2;
      const integral = basis.kernel === "F" ? Math.tanh(a) / a : 2 / lambda;
      return Legendre.ofExponential(count, a).map((value) => integral * value);
    };
    return {
      ir: {
        kernel: kept.map((value, l) => basis.preciseV(l, ys).map((v) => value * v)),
        functions: transposed(kept.map((_, l) => basis.u(l, xs))),
      },
      legendre: {
        kernel: transposed(ys.map(inLegendre)),
        functions: xs.map((x) => Legendre.upTo(count, x)),
      },
    };
  }

  /** Does the work that depends only on the basis, and returns a quick function of the peaks. */
  function prepare(basis) {
    const rule = quadrature(basis);
    const ys = rule.map(({ y }) => y);
    const xs = Legendre.points(801);
    const { ir, legendre } = families(basis, ys, xs);

    return (peaks) => {
      // Even l see only the even part of ρ, and odd l the odd part.
      const parts = [1, -1].map((sign) =>
        ys.map((y, i) => rule[i].weight * (spectrum(peaks, y) + sign * spectrum(peaks, -y))),
      );
      const weight = sum(parts[0]);

      function expand({ kernel, functions }) {
        const g = kernel.map((row, l) => -dot(row, parts[l % 2]) / weight);
        const norm = Math.hypot(...g);
        // By Parseval's theorem, the terms left out give the root-mean-square error.
        const tails = [0];
        for (const value of [...g].reverse()) tails.unshift(Math.hypot(tails[0], value / norm));
        return {
          magnitudes: g.map((value) => Math.abs(value) / norm),
          errors: tails,
          partialSum: (n) => functions.map((row) => dot(g, row, Math.min(n, g.length))),
        };
      }
      return { xs, ir: expand(ir), legendre: expand(legendre) };
    };
  }

  return { FLOOR, spectrum, prepare };
})();
