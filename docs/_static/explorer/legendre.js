// Legendre polynomials, orthonormal on [−1, 1], and what follows from them.
"use strict";

const Legendre = (() => {
  /** √(l + ½) P_l(x) for each l < count. */
  function upTo(count, x) {
    const values = new Float64Array(count);
    let previous = 0;
    let current = 1;
    for (let l = 0; l < count; l++) {
      values[l] = Math.sqrt(l + 0.5) * current;
      const next = ((2 * l + 1) * x * current - l * previous) / (l + 1);
      previous = current;
      current = next;
    }
    return values;
  }

  /** Points in [−1, 1] that follow the oscillations of the polynomials. */
  function points(count) {
    return Array.from({ length: count }, (_, i) => -Math.cos((Math.PI * i) / (count - 1)));
  }

  /** The nodes and weights of Gauss's rule on [−1, 1], by Newton's method. */
  function gauss(order) {
    return Array.from({ length: order }, (_, i) => {
      let node = -Math.cos((Math.PI * (i + 0.75)) / (order + 0.5));
      let slope;
      for (let step = 0; step < 6; step++) {
        const p = upTo(order + 1, node).map((value, l) => value / Math.sqrt(l + 0.5));
        slope = (order * (p[order - 1] - node * p[order])) / (1 - node ** 2);
        node -= p[order] / slope;
      }
      return { node, weight: 2 / ((1 - node ** 2) * slope ** 2) };
    });
  }

  /**
   * The coefficients of exp(−ax), scaled to unit integral: (−1)^l √(l + ½) i_l(a)/i_0(a), with
   * modified spherical Bessel functions. They must have died out by l = count.
   */
  function ofExponential(count, a) {
    const values = new Float64Array(count + 1);
    // The ratios i_l / i_(l−1) are stable only downwards.
    for (let l = count - 1; l > 0; l--) values[l] = 1 / ((2 * l + 1) / a + values[l + 1]);
    values[0] = 1;
    for (let l = 1; l < count; l++) values[l] *= -values[l - 1];
    return values.subarray(0, count).map((value, l) => Math.sqrt(l + 0.5) * value);
  }

  return { upTo, points, gauss, ofExponential };
})();
