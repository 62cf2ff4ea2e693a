// Draws curves and markers into an <svg>. Colours and line styles are classes in explorer.css.
"use strict";

const Plot = (() => {
  const MARGIN = { left: 46, right: 12, top: 8, bottom: 24 };

  function add(parent, tag, attributes = {}) {
    const child = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
    return parent.appendChild(child);
  }

  /** The rectangle within the axes, in pixels from the corner of `svg`. */
  function area(svg) {
    const { width, height } = svg.getBoundingClientRect();
    return {
      x: MARGIN.left,
      y: MARGIN.top,
      width: Math.max(1, width - MARGIN.left - MARGIN.right),
      height: Math.max(1, height - MARGIN.top - MARGIN.bottom),
    };
  }

  function label(svg, text, attributes) {
    const [base, exponent] = text.split("^");
    const element = add(svg, "text", attributes);
    element.textContent = base;
    if (exponent) add(element, "tspan", { dy: "-0.5em" }).textContent = exponent;
  }

  /** The ticks whose labels fit. A group is labelled whole or not at all, to keep the symmetry. */
  function labelled(axis, pixel, extent) {
    const shown = [];
    const collide = (a, b) =>
      Math.abs(pixel(a.value) - pixel(b.value)) < (extent(a) + extent(b)) / 2;
    for (const group of axis.ticks) {
      const others = [...shown, ...group];
      if (!group.some((a) => others.some((b) => a !== b && collide(a, b)))) shown.push(...group);
    }
    return shown;
  }

  const SHAPES = {
    line: (points) => `M${points.join("L")}`,
    // A stroke of no length shows only its cap, which is round or square.
    markers: (points) => points.map((point) => `M${point}h0`).join(""),
  };

  /** Each of `series` is { name, xs, ys, style, shape }; the shape is a line by default. */
  function draw(svg, xAxis, yAxis, series) {
    const box = area(svg);
    const across = (x) => box.width * xAxis.place(x);
    const down = (y) => box.height * (1 - yAxis.place(y));
    svg.replaceChildren();

    const inside = add(svg, "svg", box);
    const grid = [
      ...xAxis.ticks.flat().map(({ value }) => `M${across(value)},0v${box.height}`),
      ...yAxis.ticks.flat().map(({ value }) => `M0,${down(value)}h${box.width}`),
    ];
    add(inside, "path", { class: "grid", d: grid.join("") });
    for (const { name, xs, ys, style, shape = "line" } of series) {
      const points = xs.map((x, i) => `${across(x).toFixed(2)},${down(ys[i]).toFixed(2)}`);
      const d = SHAPES[shape](points);
      add(inside, "path", { class: `${shape} ${style}`, "data-name": name, d });
    }
    add(svg, "rect", { class: "frame", ...box });

    const width = (tick) => 7 * tick.label.replace("^", "").length + 6;
    for (const tick of labelled(xAxis, across, width)) {
      const place = { x: box.x + across(tick.value), y: box.y + box.height + 18 };
      label(svg, tick.label, { class: "x-tick", ...place });
    }
    for (const tick of labelled(yAxis, down, () => 16)) {
      label(svg, tick.label, { class: "y-tick", x: box.x - 6, y: box.y + down(tick.value) + 4 });
    }
  }

  return { area, draw };
})();
