// The two plots of a station's pop-up: receiver functions, and Vs against depth.

const PLOT = { height: 160, top: 6, base: 130, radial: 300, profile: 130, margin: 36 };
const [RULE, BOUNDARY] = ["#c5cbd3", "#5b6470"];

/** At most about `most` round values from `low` to `high`, each with its label. */
function roundValues(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((size) => (high - low) / (power * size) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => {
    const value = +((first + at) * step).toPrecision(12);
    return [value, String(value).replace("-", "−")];
  });
}

const pathThrough = (points) =>
  `M${points.filter((point) => point.every(Number.isFinite)).map((point) => point.join(" ")).join("L")}`;

/** An empty plot, with its lower axis. */
function plotOver(width, name, label, marks) {
  const plot = element("svg", { viewBox: `0 0 ${width} ${PLOT.height}`, role: "img", "aria-label": name });
  plot.style.flex = width;
  plot.append(element("path", { d: `M0 ${PLOT.base}H${width}`, stroke: RULE }));
  for (const [x, words] of marks) plot.append(element("text", { x, y: PLOT.base + 12 }, words));
  plot.append(element("text", { x: width / 2, y: PLOT.height - 4 }, label));
  return plot;
}

/** The visits' traces, whole, with their lags in bands of two sd. A lone one has its model's trace. */
function radialPlot(visits, numbered) {
  const { times, label, perMs } = visits[0].axis;
  const x = (ms) => 10 + ((ms * perMs - times[0]) / (times.at(-1) - times[0])) * (PLOT.radial - 20);
  const all = visits.flatMap(({ samples, fit }) => [...samples, ...(fit?.modelled ?? [])]);
  const known = all.filter(Number.isFinite);
  const [least, most] = [Math.min(0, ...known), Math.max(0.1, ...known)];
  const y = (value) => PLOT.top + ((most - value) / (most - least)) * (PLOT.base - PLOT.top - 14);
  const marks = roundValues(times[0], times.at(-1), 7).map(([time, words]) => [x(time / perMs), words]);
  const plot = plotOver(PLOT.radial, "Radial receiver function", label, marks);
  const curve = (axis, samples, look) => {
    const d = pathThrough(axis.times.map((time, at) => [x(time / axis.perMs), y(samples[at])]));
    plot.append(element("path", { d, fill: "none", ...look }));
  };
  const upright = (ms) => `M${x(ms)} 0V${PLOT.base}`;
  plot.append(element("path", { d: `M0 ${y(0)}H${PLOT.radial}`, stroke: RULE }));
  numbered?.boundaries.forEach(({ lag }, at) => {
    if (!Number.isFinite(lag)) return;
    plot.append(element("path", { d: upright(lag), stroke: BOUNDARY, "stroke-width": 0.6, class: "boundary" }));
    plot.append(element("text", { x: x(lag) + 5, y: PLOT.base - 3 - 10 * (at % 2) }, at + 1));
  });
  for (const { axis, samples, colour, lag, sd, fit } of visits) {
    curve(axis, samples, { stroke: colour, "stroke-width": fit && visits.length === 1 ? 2.2 : 1.4, class: "trace" });
    if (fit && visits.length === 1) curve(axis, fit.modelled, { stroke: INK, "stroke-width": 0.8, class: "modelled" });
    if (!Number.isFinite(lag)) continue;
    const [d, width] = [upright(lag), x(4 * sd) - x(0) || 0];
    plot.append(element("path", { d, stroke: colour, "stroke-width": width, opacity: 0.2 }));
    plot.append(element("path", { d, stroke: colour, "stroke-dasharray": "3 2", class: "pick" }));
  }
  return plot;
}

/** The visits' profiles, each in the band that holds 68% of the models that fit. */
function profilePlot(visits, numbered) {
  const largest = (part) => Math.max(1, ...visits.flatMap(({ fit }) => fit[part]).filter(Number.isFinite));
  const fastest = 1.08 * Math.min(largest("high"), 2 * largest("vs"));
  const bottom = Math.max(...visits.map(({ fit }) => fit.bottom || 0));
  if (!(bottom > 0)) return "";
  const x = (vs) => PLOT.margin + Math.min(vs / fastest, 1) * (PLOT.profile - PLOT.margin - 12);
  const y = (depth) => PLOT.top + (depth / bottom) * (PLOT.base - PLOT.top);
  const marks = roundValues(0, fastest, 2.6).map(([vs, words]) => [x(vs), words]);
  const plot = plotOver(PLOT.profile, "Vs profile", "Vs (m/s)", marks);
  const [metres, unit] = bottom > 1000 ? [1000, "km"] : [1, "m"];
  for (const [depth, words] of roundValues(0, bottom / metres, 5)) {
    plot.append(element("text", { x: PLOT.margin - 3, y: y(depth * metres) + 3, class: "end" }, words));
  }
  plot.append(element("text", { x: -PLOT.base / 2, y: 11, transform: "rotate(-90)" }, `Depth (${unit})`));
  plot.append(element("path", { d: `M${x(0)} ${PLOT.top}V${PLOT.base}`, stroke: RULE }));
  numbered?.boundaries.forEach(({ depth }, at) => {
    if (!(depth < bottom)) return;
    plot.append(element("path", { d: `M${x(0)} ${y(depth)}H${PLOT.profile}`, stroke: BOUNDARY, "stroke-width": 0.6 }));
    plot.append(element("text", { x: PLOT.profile - 4, y: y(depth) + 10 }, at + 1));
  });
  for (const { fit, colour } of visits) {
    const edge = (at) => y((Math.min(Math.max(at / (fit.vs.length - 1), 0), 1)) * fit.bottom);
    const steps = (values) => values.flatMap((vs, at) => [[x(vs), edge(at - 0.5)], [x(vs), edge(at + 0.5)]]);
    const [band, line] = [[...steps(fit.low), ...steps(fit.high).reverse()], steps(fit.vs)].map(pathThrough);
    if (band !== "M") plot.append(element("path", { d: band, fill: colour, opacity: 0.25, class: "band" }));
    if (line !== "M") plot.append(element("path", { d: line, stroke: colour, fill: "none", "stroke-width": 1.4, class: "profile" }));
  }
  return plot;
}
