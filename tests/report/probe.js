// Appended to a report by the browser test. It moves every control as a reader would, and replaces
// the page with what it then finds there, in the user's units.
window.addEventListener("load", () => {
  const form = document.getElementById("controls");
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const drawing = () => [...document.querySelectorAll("#explore path")].map((path) => path.getAttribute("d")).join();

  /** The vertices of a path, back on the scales of its chart. */
  function vertices(path) {
    const { size, x, y } = path.closest("[data-size]").dataset;
    const [width, height] = size.split(" ").map(Number);
    const at = (scale, fraction) => {
      const [lower, upper, kind] = scale.split(" ");
      return kind === "log" ? lower * (upper / lower) ** fraction : Number(lower) + (upper - lower) * fraction;
    };
    return [...path.getAttribute("d").matchAll(/[ML](\S+) ([-\d.]+)/g)].map((match) => [
      at(x, match[1] / width),
      at(y, 1 - match[2] / height),
    ]);
  }

  const axis = () => document.querySelector('[data-quantity="mean"] [data-size]').dataset.y.split(" ");
  const openingAxis = axis().slice(0, 2).map(Number);
  const opening = drawing();
  const point = data.start.map((stop, j) => data.factors[j].stops[stop]);
  form.querySelectorAll("[data-factor]").forEach((control, k) => {
    const stops = data.factors[control.dataset.factor].stops;
    control.value = Math.round((k % 2 === 0 ? 0.8 : 0.3) * (stops.length - 1));
    point[control.dataset.factor] = stops[control.value];
    control.dispatchEvent(new Event("input", { bubbles: true }));
  });
  const traced = (selector) =>
    [...document.querySelectorAll(selector)].map((path) => ({
      factors: path.closest("figure").dataset.factors.split(" ").map(Number),
      level: Number(path.dataset.level ?? path.dataset.part.split(" ")[1]),
      vertices: vertices(path),
    }));
  const found = {
    point,
    series: data.series,
    lines: traced('[data-quantity="mean"] [data-part^="line"]'),
    bands: traced('[data-quantity="mean"] [data-part^="band"]'),
    scatter: traced('[data-part^="scatter"]'),
    dots: traced('[data-quantity="mean"] [data-part^="dots"]'),
    openingAxis,
    colourScales: new Set([...document.querySelectorAll("figure:has([data-level])")].map((map) =>
      [...map.querySelectorAll("[data-level]")].map((path) => path.dataset.level).join())).size,
    bars: document.querySelectorAll(".histogram i").length,
    folded: document.querySelectorAll("details:not([open])").length,
    height: document.documentElement.scrollHeight,
    noise: traced('[data-quantity="noise"] [data-part^="line"]'),
    contours: traced("[data-level]"),
    reading: parseFloat(form.querySelector("output").textContent),
    moved: drawing() !== opening,
    broken: /NaN|Infinity|undefined/.test(drawing()),
    injected: document.querySelectorAll("img, iframe").length > 0 || "injected" in window,
    overflows: document.documentElement.scrollWidth > window.innerWidth,
    text: document.querySelector("#controls").innerText,
  };
  form.reset();
  found.restored = drawing() === opening;

  document.querySelector(".scales button").click();
  document.querySelector('.scales [type="checkbox"]').click();
  found.rescaled = {
    point: data.start.map((stop, j) => data.factors[j].stops[stop]),
    axis: axis(),
    labels: [...document.querySelector('[data-quantity="mean"] .upright').children].map((label) => label.textContent),
    lines: traced('[data-quantity="mean"] [data-part^="line"]'),
  };
  document.body.replaceChildren(JSON.stringify(found).replace(/[<>&]/g, (c) => `\\u00${c.charCodeAt(0).toString(16)}`));
});
