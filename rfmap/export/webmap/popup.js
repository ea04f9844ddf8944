// What a click on a station or a zone shows.

function factTable(facts) {
  const rows = facts
    .filter(([, words]) => words)
    .map(([label, words]) => element("tr", {}, element("th", {}, label), element("td", {}, words)));
  return element("table", {}, ...rows);
}

function zonePopup(scene, zone) {
  const title = element("h2", {}, `${zone.kind} ${zone.name}`, element("small", {}, scene.name));
  return element("div", { class: "popup" }, title, factTable(zone.facts));
}

function stationPopup(map, content, scene, row) {
  const values = scene.layers.map(({ column, stations: { value, sd } }) => {
    const quantity = content.quantities.find((each) => each.column === column);
    return [quantity.label, Number.isNaN(value[row]) ? "" : inWords(quantity, value[row], sd?.[row])];
  });
  const more = scene.more.map(({ label, unit, value, sd }) => [
    label,
    Number.isNaN(value[row]) ? "" : plusMinus(value[row], sd?.[row], unit),
  ]);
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
    ...pictures(visitsAt(map, content, scene, row), scene),
    factTable([...values, ...more, ...counts, ...texts]),
  );
}

/** What each vintage that has a station at this one's place recorded there. */
function visitsAt(map, content, shown, shownRow) {
  const place = placeOf(shown, shownRow);
  return content.scenes.flatMap((scene, index) => {
    const row = scene === shown ? shownRow : stationNear(map, scene, place, content.spacing / 5);
    const has = (kind) => kind && !Number.isNaN(rowOf(kind.radial, row, kind.times.length)[0]);
    const source = row < 0 ? null : [scene.fits, scene.traces].find(has);
    if (!source) return [];
    const [lags, { length }] = [layerOf(scene, "lag_ms")?.stations, source.times];
    return [{
      scene,
      axis: source,
      samples: rowOf(source.radial, row, length),
      colour: content.series[index % content.series.length],
      lag: lags?.value[row],
      sd: lags?.sd?.[row],
      fit: source === scene.fits ? fitOf(source, row) : null,
    }];
  });
}

const rowOf = (values, row, length) => values.subarray(row * length, (row + 1) * length);

function fitOf({ modelled, times, steps, bottom, logVs, firstLayer, layers }, row) {
  const [first, end] = [row, row + 1].map((at) => Math.round(firstLayer[at]));
  const [vs, low, high] = [logVs.vs, logVs.low, logVs.high].map((logs) =>
    Array.from(rowOf(logs, row, steps), Math.exp),
  );
  const boundaries = Array.from({ length: Math.max(end - first - 1, 0) }, (_, at) => ({
    lag: layers.lag_ms[first + at],
    lagSd: layers.lag_sd_ms[first + at],
    depth: layers.top_m[first + at + 1],
    depthSd: layers.top_sd_m[first + at + 1],
  }));
  return { modelled: rowOf(modelled, row, times.length), bottom: bottom[row], vs, low, high, boundaries };
}

/** A fitted vintage shows itself alone. Other scenes show every vintage, and a monitor's boundaries. */
function pictures(visits, scene) {
  if (!visits.length) return [];
  const own = visits.find((visit) => visit.scene.name === scene.scope[0] && visit.fit);
  const drawn = own?.scene === scene ? [own] : visits;
  const entries = visits.map((visit) => [
    drawn.includes(visit) ? visit.colour : "none",
    `${visit.scene.name}: ${plusMinus(visit.lag, visit.sd, "ms")}`,
  ]);
  const fitted = drawn.filter(({ fit }) => fit);
  if (fitted.length && drawn.length === 1) entries.push([INK, "modelled"]);
  const swatch = (colour) => (colour === "none" ? "" : element("i", { style: `background: ${colour}` }));
  const key = entries.map(([colour, words]) => element("span", {}, swatch(colour), words));
  const plots = [radialPlot(drawn, own?.fit), ...(fitted.length ? [profilePlot(fitted, own?.fit)] : [])];
  const boundaries = (own?.fit.boundaries ?? []).map(({ lag, lagSd, depth, depthSd }, at) => [
    `Boundary ${at + 1}${own.scene === scene ? "" : `, ${own.scene.name}`}`,
    `Ps ${plusMinus(lag, lagSd, "ms")}, ` +
      (Number.isFinite(depth) ? `at ${plusMinus(depth, depthSd, "m")}` : "depth unknown"),
  ]);
  return [
    element("div", { class: "plots" }, ...plots),
    element("p", { class: "key" }, ...key),
    factTable(boundaries),
  ];
}
