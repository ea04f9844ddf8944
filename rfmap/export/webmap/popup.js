// What a click on a station or a zone shows.

const PLOT = { width: 300, height: 130, top: 6, base: 100 };

function factTable(facts) {
  const rows = facts
    .filter(([, words]) => words)
    .map(([label, words]) => element("tr", {}, element("th", {}, label), element("td", {}, words)));
  return element("table", {}, ...rows);
}

function zonePopup(scene, zone) {
  const title = element("h2", {}, `Zone ${zone.name}`, element("small", {}, scene.name));
  return element("div", { class: "popup" }, title, factTable(zone.facts));
}

function stationPopup(map, content, scene, row) {
  const values = scene.layers.map(({ column, stations: { value, sd } }) => {
    const { label, unit } = content.quantities.find((quantity) => quantity.column === column);
    return [label, Number.isNaN(value[row]) ? "" : plusMinus(value[row], sd?.[row], unit)];
  });
  const counts = scene.counts.map(([label, numbers]) => [
    label,
    Number.isNaN(numbers[row]) ? "" : numbers[row].toFixed(0),
  ]);
  const texts = scene.texts.map(([label, words]) => [label, textAt(words, row)]);
  const { label } = content.statuses[textAt(scene.status, row)];
  return element(
    "div",
    { class: "popup" },
    element("h2", {}, textAt(scene.station, row), element("small", {}, scene.name)),
    element("p", {}, [label, textAt(scene.reason, row)].filter(Boolean).join(": ")),
    ...receiverFunctions(tracesAt(map, content, scene, row)),
    factTable([...values, ...counts, ...texts]),
  );
}

/** The radial receiver function of each vintage that has a station at this one's place. */
function tracesAt(map, content, shown, shownRow) {
  const place = placeOf(shown, shownRow);
  return content.scenes.flatMap((scene, index) => {
    if (!scene.traces) return [];
    const row = scene === shown ? shownRow : stationNear(map, scene, place, content.spacing / 5);
    const { length } = scene.traces.times;
    const samples = row < 0 ? [NaN] : scene.traces.radial.subarray(row * length, (row + 1) * length);
    if (Number.isNaN(samples[0])) return [];
    const lags = layerOf(scene, "lag_ms")?.stations;
    const colour = content.series[index % content.series.length];
    return [{ scene, samples, colour, lag: lags?.value[row], sd: lags?.sd?.[row] }];
  });
}

/** The traces over each other, with their picks in bands of two standard deviations. */
function receiverFunctions(traces) {
  if (!traces.length) return [];
  const { times, ticks, label, perMs } = traces[0].scene.traces;
  const x = (ms) => 4 + ((ms * perMs - times[0]) / (times.at(-1) - times[0])) * (PLOT.width - 8);
  const least = Math.min(...traces.map(({ samples }) => Math.min(0, ...samples)));
  const most = Math.max(...traces.map(({ samples }) => Math.max(0.1, ...samples)));
  const y = (value) => PLOT.top + ((most - value) / (most - least)) * (PLOT.base - PLOT.top - 4);
  const plot = element("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img" });
  plot.setAttribute("aria-label", "Radial receiver function");
  const rules = `M0 ${y(0)}H${PLOT.width}M0 ${PLOT.base}H${PLOT.width}`;
  plot.append(element("path", { d: rules, stroke: "#c5cbd3" }));
  for (const [time, words] of ticks) {
    plot.append(element("text", { x: x(time / perMs), y: PLOT.base + 12 }, words));
  }
  plot.append(element("text", { x: PLOT.width / 2, y: PLOT.height - 4 }, label));
  const key = element("p", { class: "key" });
  for (const { scene, samples, colour, lag, sd } of traces) {
    const own = scene.traces;
    const points = own.times.map((time, at) => `${x(time / own.perMs)} ${y(samples[at])}`);
    const line = { stroke: colour, fill: "none", "stroke-width": 1.5, class: "trace" };
    plot.append(element("path", { d: `M${points.join("L")}`, ...line }));
    if (Number.isFinite(lag)) {
      const [d, width] = [`M${x(lag)} 0V${PLOT.base}`, x(4 * sd) - x(0) || 0];
      plot.append(element("path", { d, stroke: colour, "stroke-width": width, opacity: 0.2 }));
      plot.append(element("path", { d, stroke: colour, "stroke-dasharray": "3 2", class: "pick" }));
    }
    const swatch = element("i", { style: `background: ${colour}` });
    key.append(element("span", {}, swatch, `${scene.name}: ${plusMinus(lag, sd, "ms")}`));
  }
  return [plot, key];
}
