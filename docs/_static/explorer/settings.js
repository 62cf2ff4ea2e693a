// What the page shows: the defaults, the checks of typed text, and the address that holds it all.
"use strict";

const Settings = (() => {
  // The upper ends of Λ are those of docs/_ext/explorer_data.py.
  const LAMBDA = { min: 1e-6, max: { basis: 1e7, spectrum: 1e4 } };
  const PEAK = { position: [-1, 1], height: [0.05, 1], width: [0.01, 0.5] };
  const MAX_PEAKS = 5;
  const MAX_FUNCTIONS = 6;

  // beta and wmax are null unless they were given; lambda is then their product.
  const DEFAULTS = {
    view: "basis",
    kernel: "F",
    lambda: 500,
    beta: null,
    wmax: null,
    eps: 1e-8,
    l: [0, 1, 4],
    axes: "stretched",
    legendre: "on",
    n: 8,
    peaks: [
      { position: -0.45, height: 0.5, width: 0.14 },
      { position: 0, height: 0.9, width: 0.04 },
      { position: 0.5, height: 0.35, width: 0.16 },
    ],
  };

  /** A value that the page refuses, with a message for the reader. */
  class Refusal extends Error {}

  const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;

  /** The shortest text that JavaScript and Python both read back as the same number. */
  function numeral(value) {
    const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
    return isPlain ? String(value) : value.toExponential().replace("e+", "e");
  }

  function number(text, name, [low, high], kind = "number") {
    const plain = text.trim().replaceAll("−", "-");
    const value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
    if (low <= value && value <= high && (kind === "number" || Number.isInteger(value))) {
      return value;
    }
    const range = `from ${numeral(low)} to ${numeral(high)}`;
    throw new Refusal(`${name} must be a ${kind} ${range}, not ${quoted(text)}.`);
  }

  const choice = (name, options) => (text) => {
    if (options.includes(text)) return text;
    throw new Refusal(`${name} must be ${options.join(" or ")}, not ${quoted(text)}.`);
  };

  function list(text, separator, name, most) {
    const items = text.split(separator).filter(Boolean);
    if (1 <= items.length && items.length <= most) return items;
    throw new Refusal(`Give 1 to ${most} ${name}, not ${quoted(text)}.`);
  }

  function peak(text) {
    const parts = text.split("_");
    if (parts.length !== 3) {
      throw new Refusal(`A peak is position_height_width, as in 0.5_1_0.1, not ${quoted(text)}.`);
    }
    const read = ([name, range], i) => [name, number(parts[i], `A peak’s ${name}`, range)];
    return Object.fromEntries(Object.entries(PEAK).map(read));
  }

  const READERS = {
    view: choice("The view", ["basis", "spectrum"]),
    kernel: choice("The kernel", ["F", "B"]),
    lambda: (text) => number(text, "Λ", [LAMBDA.min, LAMBDA.max.basis]),
    beta: (text) => number(text, "β", [1e-30, 1e30]),
    wmax: (text) => number(text, "ωmax", [1e-30, 1e30]),
    eps(text) {
      const eps = number(text, "eps", [1e-16, 1]);
      if (eps === 1) throw new Refusal("eps = 1 leaves no function; give a smaller one.");
      return eps;
    },
    l(text) {
      const items = list(text, /[\s,]+/, "values of l, such as 0, 1, 4", MAX_FUNCTIONS);
      return [...new Set(items.map((item) => number(item, "l", [0, 999], "whole number")))];
    },
    axes: choice("The axes", ["stretched", "linear"]),
    legendre: choice("legendre", ["on", "off"]),
    n: (text) => number(text, "n", [1, 999], "whole number"),
    peaks: (text) => list(text, ",", "peaks", MAX_PEAKS).map(peak),
  };

  /** `state` with the settings in `texts` changed. Throws a Refusal if any of them is bad. */
  function changed(state, texts) {
    const next = { ...state };
    for (const [name, text] of Object.entries(texts)) next[name] = READERS[name](text);
    if ("lambda" in texts) next.beta = next.wmax = null;
    if ((next.beta === null) !== (next.wmax === null)) {
      throw new Refusal("Give beta and wmax together, or lambda alone.");
    }
    if (next.beta !== null) next.lambda = next.beta * next.wmax;
    const most = LAMBDA.max[next.view];
    // Like `load`, forgive the rounding in a product.
    if (!(next.lambda >= LAMBDA.min && next.lambda - most <= 4e-16 * next.lambda)) {
      throw new Refusal(
        `This view covers Λ = βωmax from ${numeral(LAMBDA.min)} to ${numeral(most)}, ` +
          `not ${numeral(next.lambda)}.`,
      );
    }
    return next;
  }

  /** The state that a query string describes, and a message for each part that was left out. */
  function fromQuery(query) {
    const given = new URLSearchParams(query);
    const problems = [];
    for (const name of new Set(given.keys())) {
      if (!Object.hasOwn(READERS, name)) problems.push(`There is no setting ${quoted(name)}.`);
      else if (given.getAll(name).length > 1) problems.push(`${name} is given more than once.`);
    }
    if (given.has("lambda") && (given.has("beta") || given.has("wmax"))) {
      problems.push("Give lambda, or beta and wmax, but not both.");
      given.delete("beta");
      given.delete("wmax");
    }
    const groups = Object.keys(READERS)
      .filter((name) => name !== "wmax")
      .map((name) => (name === "beta" ? ["beta", "wmax"] : [name]));
    let state = DEFAULTS;
    for (const group of groups) {
      const texts = group.filter((name) => given.has(name)).map((name) => [name, given.get(name)]);
      try {
        state = changed(state, Object.fromEntries(texts));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        problems.push(error.message);
      }
    }
    return { state, problems };
  }

  function written(name, value) {
    if (name === "peaks") {
      return value.map((p) => [p.position, p.height, p.width].join("_")).join(",");
    }
    return typeof value === "number" ? numeral(value) : String(value);
  }

  /** Every setting is spelled out, so that a link outlives a change of the defaults. */
  function toQuery(state) {
    const cutoff = state.beta === null ? ["lambda"] : ["beta", "wmax"];
    const own = state.view === "basis" ? ["eps", "l", "legendre"] : ["n", "peaks"];
    const names = ["view", "kernel", ...cutoff, ...own, "axes"];
    return `?${names.map((name) => `${name}=${written(name, state[name])}`).join("&")}`;
  }

  return { LAMBDA, PEAK, MAX_PEAKS, Refusal, numeral, changed, fromQuery, toQuery };
})();
