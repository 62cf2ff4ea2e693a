// The spectrum, with a handle on each peak for the mouse, a finger or the keyboard.
"use strict";

const Peaks = (() => {
  const part = (name) => document.getElementById(`explorer-${name}`);
  const KEYS = {
    ArrowLeft: { position: -0.01 },
    ArrowRight: { position: 0.01 },
    PageDown: { position: -0.1 },
    PageUp: { position: 0.1 },
    Home: { position: -2 },
    End: { position: 2 },
    ArrowDown: { height: -0.05 },
    ArrowUp: { height: 0.05 },
    "-": { width: -0.01 },
    "+": { width: 0.01 },
  };
  const YS = Array.from({ length: 801 }, (_, i) => i / 400 - 1);

  let peaks = [];
  let selected = 0;
  let top = 1;
  // While a peak is dragged: which, and where it and the pointer began.
  let drag = null;
  let report;

  function replace(changed) {
    show(changed);
    report(changed);
  }

  /** Set some of a peak's numbers, within their limits and short enough for the address. */
  function edit(index, changes) {
    const peak = { ...peaks[index] };
    for (const [name, value] of Object.entries(changes)) {
      const [low, high] = Settings.PEAK[name];
      peak[name] = Math.min(high, Math.max(low, Math.round(1000 * value) / 1000));
    }
    selected = index;
    replace(peaks.map((other, i) => (i === index ? peak : other)));
  }

  function removeSelected() {
    if (peaks.length === 1) return;
    replace(peaks.filter((_, i) => i !== selected));
    part("handles").children[selected].focus({ preventScroll: true });
  }

  function addHandle(index) {
    const handle = part("handles").appendChild(document.createElement("div"));
    Object.assign(handle, { className: "handle", tabIndex: 0, textContent: index + 1 });
    handle.setAttribute("role", "slider");
    handle.setAttribute("aria-label", `Peak ${index + 1}`);
    handle.setAttribute("aria-describedby", "explorer-peak-help");
    handle.setAttribute("aria-valuemin", -1);
    handle.setAttribute("aria-valuemax", 1);

    handle.onfocus = () => {
      selected = index;
      show(peaks);
    };
    handle.onkeydown = (event) => {
      if (event.key === "Delete") removeSelected();
      if (!Object.hasOwn(KEYS, event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      const [[name, step]] = Object.entries(KEYS[event.key]);
      edit(index, { [name]: peaks[index][name] + step });
    };
    handle.onpointerdown = (event) => {
      handle.setPointerCapture(event.pointerId);
      handle.focus({ preventScroll: true });
      drag = { index, peak: peaks[index], x: event.pageX, y: event.pageY };
    };
    handle.onpointermove = (event) => {
      if (drag?.index !== index) return;
      const { width, height } = Plot.area(part("rho"));
      edit(index, {
        position: drag.peak.position + (2 * (event.pageX - drag.x)) / width,
        height: drag.peak.height - (top * (event.pageY - drag.y)) / height,
      });
    };
    handle.onlostpointercapture = () => {
      drag = null;
      show(peaks);
    };
    return handle;
  }

  function show(shown) {
    peaks = shown;
    selected = Math.min(selected, peaks.length - 1);
    const curve = (name, some, style) => {
      return { name, xs: YS, ys: YS.map((y) => Expansion.spectrum(some, y)), style };
    };
    const total = curve("rho", peaks, "ink");
    // The axis stands still during a drag, or the handle would slip from under the pointer.
    if (!drag) top = 1.12 * Math.max(1, ...total.ys);
    const single = peaks.map((peak, i) => curve(`peak${i}`, [peak], "faint dashed"));
    Plot.draw(part("rho"), Axes.frequency(), Axes.linear(0, top), [...single, total]);

    const box = Plot.area(part("rho"));
    const handles = part("handles").children;
    while (handles.length > peaks.length) handles[peaks.length].remove();
    peaks.forEach(({ position, height, width }, i) => {
      const handle = handles[i] ?? addHandle(i);
      handle.style.left = `${box.x + (box.width * (position + 1)) / 2}px`;
      handle.style.top = `${box.y + box.height * (1 - height / top)}px`;
      handle.classList.toggle("selected", i === selected);
      handle.setAttribute("aria-valuenow", position);
      handle.setAttribute("aria-valuetext", `at ${position}, height ${height}, width ${width}`);
    });
    part("selected").textContent = selected + 1;
    part("width").value = peaks[selected].width;
    part("add").disabled = peaks.length === Settings.MAX_PEAKS;
    part("remove").disabled = peaks.length === 1;
  }

  /** `listener` gets the peaks after each change. */
  function watch(listener) {
    report = listener;
    part("width").oninput = (event) => edit(selected, { width: event.target.valueAsNumber });
    part("remove").onclick = removeSelected;
    part("add").onclick = () => {
      const room = (y) => Math.min(...peaks.map(({ position }) => Math.abs(position - y)));
      const [position] = [-0.8, -0.5, -0.25, 0, 0.25, 0.5, 0.8].sort((a, b) => room(b) - room(a));
      selected = peaks.length;
      replace([...peaks, { position, height: 0.5, width: 0.05 }]);
    };
  }

  return { show, watch };
})();
