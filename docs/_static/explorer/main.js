// Joins the controls, the address and the two views.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const part = (name) => document.getElementById(`explorer-${name}`);
  const root = part("app");
  const VIEWS = { basis: BasisView, spectrum: SpectrumView };
  const { LAMBDA, numeral } = Settings;
  // How a slider's position follows from its setting, and the setting's text from the position.
  const SLIDERS = {
    lambda: { position: Math.log10, text: (position) => (10 ** position).toPrecision(3) },
    eps: { position: Math.log10, text: (position) => `1e${position}` },
    n: { position: Number, text: String },
  };

  let { state, problems } = Settings.fromQuery(location.search);
  if (location.hash.includes("=")) problems.push("Settings belong after “?”, not after “#”.");
  if (problems.length > 0) problems = ["Part of the address was ignored.", ...problems.slice(0, 5)];
  // When Λ is set directly, this ωmax stays in its field, and β follows.
  let wmax = 5;
  let notes = [];
  let addressTimer;
  let turn = 0;

  function showMessages() {
    for (const [name, texts] of Object.entries({ problems, notes })) {
      // A screen reader repeats whatever is written again.
      if (part(name).textContent !== texts.join(" ")) part(name).textContent = texts.join(" ");
    }
  }

  function showControls() {
    wmax = state.wmax ?? wmax;
    const beta = state.beta ?? Number((state.lambda / wmax).toPrecision(10));
    const values = { ...state, beta, wmax };
    part("lambda-slider").max = Math.log10(LAMBDA.max[state.view]);
    part("n-slider").max = SpectrumView.lastUseful(state);
    for (const input of root.querySelectorAll("input[name]")) {
      const value = values[input.name];
      input.removeAttribute("aria-invalid");
      if (input.type === "radio") input.checked = input.value === value;
      else if (input.type === "checkbox") input.checked = value === "on";
      else if (input.type === "text") input.value = [value].flat().map(numeral).join(", ");
      else {
        input.value = SLIDERS[input.name].position(value);
        input.setAttribute("aria-valuetext", numeral(value));
      }
    }
    for (const element of root.querySelectorAll("[data-view]")) {
      element.hidden = element.dataset.view !== state.view;
    }
  }

  /** Changes that come faster than the screen can show them are drawn once. */
  async function draw() {
    const myTurn = ++turn;
    root.setAttribute("aria-busy", "true");
    const outcome = await Tables.basis(state.kernel, state.lambda).catch((error) => error);
    await new Promise(requestAnimationFrame);
    if (myTurn !== turn) return;
    const hasFailed = outcome instanceof Error;
    // Results of other settings must not stand beside these controls.
    root.classList.toggle("no-results", hasFailed);
    notes = hasFailed ? [outcome.message] : VIEWS[state.view].show(state, outcome);
    showMessages();
    root.setAttribute("aria-busy", "false");
  }

  function accept(next, remarks = []) {
    state = next;
    problems = remarks;
    showControls();
    draw();
    // Browsers limit how often the address may change.
    clearTimeout(addressTimer);
    addressTimer = setTimeout(() => history.replaceState(null, "", Settings.toQuery(state)), 200);
  }

  function textsOf({ name, type, value, checked }) {
    if (type === "range") return { [name]: SLIDERS[name].text(value) };
    if (type === "checkbox") return { [name]: checked ? "on" : "off" };
    if (name === "beta" || name === "wmax") {
      return { beta: part("beta").value, wmax: part("wmax").value };
    }
    return { [name]: value };
  }

  function read(input) {
    const texts = textsOf(input);
    const remarks = [];
    if (texts.view && state.lambda > LAMBDA.max[texts.view]) {
      texts.lambda = numeral(LAMBDA.max[texts.view]);
      remarks.push(`Λ was lowered to ${texts.lambda}, where this view ends.`);
    }
    try {
      accept(Settings.changed(state, texts), remarks);
    } catch (error) {
      if (!(error instanceof Settings.Refusal)) throw error;
      input.setAttribute("aria-invalid", "true");
      problems = [error.message, "The last good value still applies."];
      showMessages();
    }
  }

  for (const input of root.querySelectorAll("input[name]")) {
    input.addEventListener(input.type === "range" ? "input" : "change", () => read(input));
  }
  Peaks.watch((peaks) => accept({ ...state, peaks }));
  window.addEventListener("resize", draw);

  root.hidden = false;
  showControls();
  draw().then(Tables.fetchAll);
});
