// Redraws the explorer's charts as the sliders move.
//
// The frames, axes and opening curves come drawn (slices.cpp). A figure names its output and
// factors, its frame gives its size and scales, and each path that can change names its part, such
// as "band 2" for the band at level 2 of the series factor. A node is an array with the index of a
// stop for each factor.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const form = document.getElementById("controls");

  /** How many design points are moved onto a slice. */
  const nearestPointCount = 30;

  /** The factors' values at a node, followed by any further indices that the node has. */
  function getPoint(node) {
    const point = node.map((stop, j) => data.factors[j]?.stops[stop] ?? stop);
    for (const { factor, coefficients, constant, lower, upper } of data.dependents) {
      const value = coefficients.reduce((rest, coefficient, j) => rest - (j === factor ? 0 : coefficient * point[j]), constant);
      point[factor] = Math.min(Math.max(value, lower), upper);
    }
    return point;
  }

  const trains = new Map();
  function evaluate(train, node) {
    if (!trains.has(train)) trains.set(train, parseTrain(train));
    return trains.get(train)(getPoint(node));
  }

  const clampToRange = (output, value) => Math.min(Math.max(value, output.lowerLimit ?? -Infinity), output.upperLimit ?? Infinity);

  /** An output's mean at a node, and its 95% interval, within the output's range. */
  function predict(output, node) {
    const mean = clampToRange(output, evaluate(output.mean.train, node));
    const [below, above] = [evaluate(output.below, node), evaluate(output.above || output.below, node)];
    const [lower, upper] = [clampToRange(output, mean - below), clampToRange(output, mean + above)];
    const symmetric = below === above && lower === mean - below && upper === mean + above;
    return { mean, below, above, lower, upper, symmetric };
  }

  /** The quantiles of a new run at data.runLevels; see surfaces.h. */
  function runQuantiles(output, node) {
    const { mean, below } = predict(output, node);
    const scale = evaluate(output.noise.train, node) + below / 2;
    return data.runLevels
      .map((_, k) => clampToRange(output, mean + scale * evaluate(output.runs, [...node, k])))
      .sort((a, b) => a - b);
  }

  /** A point's observation, moved to differ from `onCurve` as it does from its own prediction. The
   * difference is one of logarithms if the quantity has one limit, and of log odds if it has two. */
  function shiftObservation({ lowerLimit, upperLimit, observed, predicted }, point, onCurve) {
    if (observed[point] === null) return NaN;
    if (lowerLimit === null && upperLimit === null) return onCurve + observed[point] - predicted[point];
    const logGap = (end, gap) => (end === null ? 0 : Math.log(Math.max(gap, 2.2e-308)));
    const transform = (value) => logGap(lowerLimit, value - lowerLimit) - logGap(upperLimit, upperLimit - value);
    const position = transform(onCurve) + transform(observed[point]) - transform(predicted[point]);
    if (lowerLimit === null) return upperLimit - Math.exp(-position);
    return lowerLimit + (upperLimit === null ? Math.exp(position) : (upperLimit - lowerLimit) / (1 + Math.exp(-position)));
  }

  function isAllowed(node) {
    return data.masks.every(({ factors, changes }) => {
      const index = factors.reduce((sum, j) => sum * data.factors[j].stops.length + node[j], 0);
      let [low, high] = [0, changes.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (changes[middle] <= index) low = middle + 1;
        else high = middle;
      }
      return low % 2 === 0;
    });
  }

  const isStart = (node) => node.every((stop, j) => stop === data.start[j]);
  const withStop = (node, factor, stop) => node.map((old, j) => (j === factor ? stop : old));
  const along = (node, factor) => data.factors[factor].stops.map((_, i) => withStop(node, factor, i));
  const pair = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;

  function interpolate(values, position) {
    const below = values[Math.floor(position)];
    return below + (values[Math.ceil(position)] - below) * (position % 1);
  }

  /** Functions from data to the pixels of a figure's frame. */
  function readFrame(figure) {
    const { size, x, y } = figure.querySelector("[data-size]").dataset;
    const [width, height] = size.split(" ").map(Number);
    const [across, up] = [parseScale(x).fraction, parseScale(y).fraction];
    return { height, x: (value) => width * across(value), y: (value) => height * (1 - up(value)) };
  }

  /** The segments of consecutive indices at which the values are numbers. */
  function findSegments(values) {
    const all = [[]];
    values.forEach((value, i) => (Number.isNaN(value) ? all.push([]) : all[all.length - 1].push(i)));
    return all.filter((segment) => segment.length > 0);
  }

  /** The points closest to the curve along `factor` through `node`, at one level if `level` >= 0. */
  function nearestPoints(node, factor, level) {
    const others = data.sliding.filter((j) => j !== factor && (level < 0 || j !== data.series));
    const distance = (point) =>
      others.reduce((sum, j) => {
        const { points, stops, qualitative, influence } = data.factors[j];
        const gap = points[point] - node[j];
        return sum + (Math.sqrt(influence) + 0.01) * (qualitative ? Number(gap !== 0) : (gap / (stops.length - 1)) ** 2);
      }, 0);
    const curves = level < 0 ? 1 : data.factors[data.series].stops.length;
    return data.factors[factor].points
      .map((_, point) => ({ point, distance: distance(point) }))
      .filter(({ point }) => level < 0 || data.factors[data.series].points[point] === level)
      .sort((a, b) => a.distance - b.distance)
      .slice(0, Math.floor(nearestPointCount / curves))
      .map(({ point }) => point);
  }

  /** For each part of a curve chart, a function from its level to its path. */
  function curveParts(figure, node, factor) {
    const frame = readFrame(figure);
    const output = data.outputs[figure.dataset.output];
    const quantity = output[figure.dataset.quantity];
    const xs = data.factors[factor].stops.map(frame.x);
    const known = new Map();
    const nodesAt = (level) => along(level < 0 ? node : withStop(node, data.series, level), factor);
    const valuesAt = (level) => {
      const valueAt = (at) =>
        !isAllowed(at) ? NaN : quantity === output.mean ? predict(output, at).mean : evaluate(quantity.train, at);
      if (!known.has(level)) known.set(level, nodesAt(level).map(valueAt));
      return known.get(level);
    };
    const trace = (level, draw) => {
      const values = valuesAt(level);
      const vertex = (i, value = values[i]) => pair(xs[i], frame.y(value));
      return findSegments(values).map((segment) => draw(segment, vertex)).join("");
    };
    const endsOfRuns = (at) => {
      const quantiles = runQuantiles(output, at);
      return { lower: quantiles[data.runBand[0]], upper: quantiles[data.runBand[1]] };
    };
    const area = (lower, upper) => `M${upper.concat(lower.reverse()).join("L")}Z`;
    const traceInterval = (level, draw, endsAt = (at) => predict(output, at)) => {
      const ends = nodesAt(level).map(endsAt);
      return trace(level, (segment, vertex) =>
        draw(segment.map((i) => vertex(i, ends[i].lower)), segment.map((i) => vertex(i, ends[i].upper))));
    };
    const dot = (level, point) => {
      const position = data.factors[factor].points[point];
      const y = frame.y(shiftObservation(quantity, point, interpolate(valuesAt(level), position)));
      return Math.abs(y) < 1e6 ? `M${pair(interpolate(xs, position), y)}h0` : "";
    };
    return {
      cursor: () => `M${pair(xs[node[factor]], 0)}V${frame.height}`,
      line: (level) => trace(level, (segment, vertex) => `M${segment.map((i) => vertex(i)).join("L")}`),
      marks: (level) => trace(level, (segment, vertex) => segment.map((i) => `M${vertex(i)}h0`).join("")),
      band: (level) => traceInterval(level, area),
      scatter: (level) => traceInterval(level, area, endsOfRuns),
      whiskers: (level) => traceInterval(level, (lower, upper) => lower.map((end, i) => `M${end}L${upper[i]}`).join("")),
      dots: (level) => nearestPoints(node, factor, level).map((point) => dot(level, point)).join(""),
    };
  }

  /** The rings around the region where z[i][j] >= level, by marching squares as in contour.cpp. */
  function traceRings(xs, ys, z, level) {
    const inside = ([i, j]) => z[i]?.[j] >= level;
    const links = new Map();
    for (let i = -1; i < xs.length; i++) {
      for (let j = -1; j < ys.length; j++) {
        const corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
        const corner = (k) => corners[k % 4];
        for (let k = 0; k < 4; k++) {
          if (!inside(corner(k)) || inside(corner(k + 1))) continue;
          let last = k + 1;
          while (!inside(corner(last + 1))) last++;
          const crossing = [corner(k), corner(k + 1)];
          links.set(String(crossing), { crossing, next: String([corner(last + 1), corner(last)]) });
        }
      }
    }
    const vertex = ([[i, j], [m, n]]) => {
      const weight = (z[i][j] - level) / (z[i][j] - z[m]?.[n]);
      if (Number.isNaN(weight)) return [xs[i], ys[j]];
      return [xs[i] + weight * (xs[m] - xs[i]), ys[j] + weight * (ys[n] - ys[j])];
    };
    const all = [];
    for (const first of links.keys()) {
      const ring = [];
      for (let key = first, link; (link = links.get(key)); key = link.next) {
        links.delete(key);
        ring.push(vertex(link.crossing));
      }
      all.push(ring);
    }
    return all;
  }

  const outline = (all) => all.map((ring) => `M${ring.map((at) => pair(...at)).join("L")}Z`).join("");

  /** The outline, less the segments where it follows the border. */
  function boundary(all, xs, ys) {
    const sides = [[xs[0], xs.at(-1)], [ys[0], ys.at(-1)]];
    const segment = (from, to) =>
      sides.some((ends, k) => from[k] === to[k] && ends.includes(from[k]))
        ? ""
        : `M${pair(...from)}L${pair(...to)}`;
    return all.flatMap((ring) => ring.map((at, i) => segment(at, ring.at(i - 1)))).join("");
  }

  /** For each part of a map, a function from its number to its path. */
  function mapParts(figure, node, across, up) {
    const frame = readFrame(figure);
    const xs = data.factors[across].stops.map(frame.x);
    const ys = data.factors[up].stops.map(frame.y);
    const nodes = along(node, across).map((column) => along(column, up));
    const tabulate = (valueAt) => nodes.map((column) => column.map(valueAt));
    const evaluateMeans = (output) => tabulate((at) => evaluate(data.outputs[output].mean.train, at));
    let means;
    return {
      level: (level) => outline(traceRings(xs, ys, (means ??= evaluateMeans(figure.dataset.output)), level)),
      threshold: (k) => {
        const { output, level } = data.thresholds[k];
        return boundary(traceRings(xs, ys, evaluateMeans(output), level), xs, ys);
      },
      excluded: () => outline(traceRings(xs, ys, tabulate((at) => Number(!isAllowed(at))), 0.5)),
      here: () => `M${pair(xs[node[across]] - 5, ys[node[up]])}l5-5l5 5l-5 5z`,
    };
  }

  const figures = [...document.querySelectorAll("figure[data-factors]")].map((figure) => ({
    figure,
    factors: figure.dataset.factors.split(" ").map(Number),
    openingScale: figure.querySelector("[data-size]").dataset.y,
    paths: [...figure.querySelectorAll("[data-size] path")].map((path) => {
      const [part, number] = path.dataset.part?.split(" ") ?? [path.dataset.level && "level", path.dataset.level];
      return { path, part, number: Number(number), opening: path.getAttribute("d") };
    }),
  }));
  const readouts = [...form.querySelectorAll("output")].map((output) => ({ output, opening: output.textContent }));

  /** A path that was drawn on another vertical scale, on the figure's present one. */
  function rescalePath(steps, figure, scale) {
    const { height, y } = readFrame(figure);
    const { value } = parseScale(scale);
    return steps.replace(/([ML])(-?[\d.]+) (-?[\d.]+)/g, (_, command, across, down) =>
      command + pair(Number(across), y(value(1 - down / height))));
  }

  /** A chart whose other factors and scale are as they started keeps the model's own curves. */
  function redraw(node) {
    for (const { figure, factors, openingScale, paths } of figures) {
      const parts = (factors.length === 1 ? curveParts : mapParts)(figure, node, ...factors);
      const sameScale = figure.querySelector("[data-size]").dataset.y === openingScale;
      const untouched = sameScale && node.every((stop, j) => factors.includes(j) || stop === data.start[j]);
      for (const { path, part, number, opening } of paths) {
        const marksSetting = part === "cursor" || part === "here";
        const follows = marksSetting ? !isStart(node) : part === "dots" || (!untouched && part in parts);
        const kept = () => (sameScale || marksSetting ? opening : rescalePath(opening, figure, openingScale));
        path.setAttribute("d", follows ? parts[part](number) : kept());
      }
    }
  }

  function round(value, count) {
    const near = Number(value.toPrecision(count));
    return near !== 0 && Math.abs(Math.log10(Math.abs(near)) - 1.5) > 5.5 ? near.toExponential() : near;
  }

  function roundBeside(value, margin) {
    const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(margin)) + 2;
    return round(value, Math.min(Math.max(digits || 1, 1), 12));
  }

  /** As format_with_interval in number_format.cpp. */
  function formatInterval({ mean, below, above, lower, upper, symmetric }) {
    const margin = Math.min(below, above);
    if (!symmetric) {
      return `${roundBeside(mean, margin)} [${roundBeside(lower, margin)}, ${roundBeside(upper, above)}]`;
    }
    if (margin >= 1e-5 && margin < 10 && Math.abs(mean) < 1e7) {
      const decimals = 1 - Math.floor(Math.log10(margin));
      return `${mean.toFixed(decimals)} ± ${margin.toFixed(decimals)}`;
    }
    return `${roundBeside(mean, margin)} ± ${round(margin, 2)}`;
  }

  /** Bars of equal width. The probability between two quantiles is spread evenly between them. */
  function drawHistogram(holder, quantiles) {
    const bars = 24;
    const [first, last] = [quantiles[0], quantiles.at(-1)];
    const position = (value) => Math.min((bars * (value - first)) / (last - first) || 0, bars - 1e-9);
    const heights = new Array(bars).fill(0);
    for (let k = 1; k < quantiles.length; k++) {
      const [from, to] = [position(quantiles[k - 1]), position(quantiles[k])];
      for (let bar = Math.floor(from); bar <= to; bar++) {
        const part = to > from ? (Math.min(to, bar + 1) - Math.max(from, bar)) / (to - from) : 1;
        heights[bar] += part * (data.runLevels[k] - data.runLevels[k - 1]);
      }
    }
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const label = (value) => roundBeside(value, (last - first) / 4 || 1);
    const [lower, upper] = data.runBand.map((k) => label(quantiles[k]));
    const picture = make("div", { ariaHidden: "true" });
    picture.append(
      make("small", { textContent: label(first) }),
      ...heights.map((height) => make("i", { style: `height:${(100 * height) / Math.max(...heights)}%` })),
      make("small", { textContent: label(last) }));
    holder.replaceChildren(picture, make("small", { textContent: `90% of runs: ${lower} to ${upper}` }));
  }

  function drawHistograms(node) {
    for (const holder of form.querySelectorAll("[data-runs]")) {
      const output = data.outputs[holder.dataset.runs];
      drawHistogram(holder, runQuantiles(output, node));
    }
  }

  function show(node) {
    for (const slider of form.querySelectorAll("input")) {
      const factor = slider.dataset.factor;
      slider.previousElementSibling.textContent = data.factors[factor].labels[node[factor]];
      slider.setAttribute("aria-valuetext", data.factors[factor].labels[node[factor]]);
    }
    readouts.forEach(({ output, opening }, k) => {
      output.textContent = isStart(node) ? opening : formatInterval(predict(data.outputs[k], node));
    });
    document.getElementById("excluded").hidden = isAllowed(node);
    drawHistograms(node);
    redraw(node);
  }

  function followControls() {
    const node = [...data.start];
    for (const control of form.querySelectorAll("[data-factor]")) {
      node[control.dataset.factor] = Number(control.value);
    }
    show(node);
  }

  form.addEventListener("input", followControls);
  form.addEventListener("change", followControls);
  form.addEventListener("reset", () => show(data.start));
  show(data.start);
  data.outputs.forEach(({ fullRange }, k) => {
    const curves = [...document.querySelectorAll(`figure[data-output="${k}"][data-quantity="mean"]`)];
    const name = readouts[k].output.previousElementSibling.textContent;
    if (curves.length > 0) addScaleControls(curves, name, fullRange, followControls);
  });
})();
