// Lets the reader choose the vertical scale of an output's curves. explorer.js draws on it.
"use strict";

/** A frame's scale, as its attribute has it: "0 10 linear" or "1 100 log". */
function parseScale(text) {
  const [lower, upper, kind] = text.split(" ");
  const log = kind === "log";
  const [warp, unwarp] = log ? [(value) => Math.log(Math.max(value, lower / 2)), Math.exp] : [Number, Number];
  return {
    lower: Number(lower),
    upper: Number(upper),
    log,
    fraction: (value) => (warp(value) - warp(lower)) / (warp(upper) - warp(lower)),
    value: (fraction) => unwarp(warp(lower) + fraction * (warp(upper) - warp(lower))),
  };
}

function makeTicks({ lower, upper, log }) {
  const inside = (values) => values.filter((value) => value >= lower && value <= upper);
  const series = (first, last, at) => Array.from({ length: last - first + 1 }, (_, i) => at(first + i));
  if (log && upper > 8 * lower) {
    const [first, last] = [Math.floor(Math.log10(lower)), Math.ceil(Math.log10(upper))];
    const stride = Math.ceil((last - first) / 6);
    const leading = upper > 300 * lower ? [1] : [1, 2, 5];
    return inside(series(first, last, (power) => (power % stride === 0 ? leading.map((k) => k * 10 ** power) : [])).flat());
  }
  const power = 10 ** Math.floor(Math.log10((upper - lower) / 6));
  const step = [1, 2, 5, 10].map((k) => k * power).find((size) => (upper - lower) / size <= 6);
  return inside(series(Math.floor(lower / step), Math.ceil(upper / step), (i) => i * step));
}

function setScale(figure, text) {
  const frame = figure.querySelector("[data-size]");
  const [width, height] = frame.dataset.size.split(" ").map(Number);
  frame.dataset.y = text;
  const scale = parseScale(text);
  const ticks = makeTicks(scale).map((value) => [Number(value.toPrecision(12)), height * (1 - scale.fraction(value))]);
  figure.querySelector(".rungs").setAttribute("d", ticks.map(([, y]) => `M-4 ${y}h${width + 4}`).join(""));
  const labels = figure.querySelector(".upright");
  labels.replaceChildren(
    ...ticks.map(([value, y]) => {
      const label = document.createElementNS(labels.namespaceURI, "text");
      Object.entries({ x: -7, y: y + 4, "text-anchor": "end" }).forEach((entry) => label.setAttribute(...entry));
      label.textContent = (`${value}`.length > 7 ? value.toExponential() : `${value}`).replaceAll("-", "−");
      return label;
    }));
}

/** Puts controls before the figures of one output, which `fullRange` gives the greatest range of. */
function addScaleControls(figures, name, fullRange, onChange) {
  const make = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const opening = parseScale(figures[0].querySelector("[data-size]").dataset.y);
  const [from, to] = [0, 1].map(() => make("input", { type: "number", step: "any" }));
  const log = make("input", { type: "checkbox", checked: opening.log, disabled: !(fullRange.logLower > 0) });
  const show = (lower, upper) => {
    const digits = Math.min(Math.max(3 + Math.floor(Math.log10(Math.abs(upper / (upper - lower)))), 3), 15);
    [from.value, to.value] = [lower, upper].map((end) => Number(end.toPrecision(digits)));
  };
  const apply = () => {
    if (log.checked && !(from.valueAsNumber > 0)) show(fullRange.logLower, to.valueAsNumber);
    if (!(from.valueAsNumber < to.valueAsNumber)) return;
    figures.forEach((figure) => setScale(figure, `${from.value} ${to.value} ${log.checked ? "log" : "linear"}`));
    onChange();
  };
  const all = make("button", { type: "button", textContent: "Whole range" });
  all.addEventListener("click", () => (show(fullRange.lower, fullRange.upper), apply()));
  const bar = make("div", { className: "scales" }, make("label", {}, `${name} from`, from), make("label", {}, "to", to),
    make("label", {}, log, "logarithmic"), all);
  bar.addEventListener("change", apply);
  show(opening.lower, opening.upper);
  figures[0].parentElement.before(bar);
}
