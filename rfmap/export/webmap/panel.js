// The controls and the legend.

const GROUPS = ["Other", "By vintage", "Change"]; // by the length of a scene's scope

/** Holds what the user has chosen to see, and calls `changed` when that changes. */
class Panel {
  constructor(map, content, changed) {
    this.content = content;
    this.selects = Object.fromEntries(
      ["quantity", "scene", "swipe"].map((id) => [id, element("select", { id })]),
    );
    this.sd = element("input", { type: "checkbox", id: "sd" });
    this.sceneLabel = element("span");
    this.legend = element("div", { id: "legend" });
    const row = (label, field) => element("label", {}, label, field);
    const box = element(
      "div",
      { class: "card", id: "panel" },
      element("h1", {}, content.name),
      row(element("span", {}, "Map"), this.selects.quantity),
      row(this.sceneLabel, this.selects.scene),
      row(element("span", {}, "Swipe with"), this.selects.swipe),
      row(this.sd, "Show the uncertainty"),
      this.legend,
    );
    box.addEventListener("change", () => {
      this.refresh();
      changed();
    });
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    addControl(map, "topleft", box);
    this.offerQuantities();
    this.refresh();
  }

  get quantity() {
    return this.content.quantities[this.selects.quantity.value];
  }

  get scene() {
    return this.content.scenes[this.selects.scene.value];
  }

  /** The scene to the left of the swipe, if there is one. */
  get swipe() {
    return this.content.scenes[this.selects.swipe.value];
  }

  /** Which of a layer's arrays is shown: "value" or "sd". */
  get part() {
    return this.sd.checked ? "sd" : "value";
  }

  offerQuantities() {
    const { quantities, scenes } = this.content;
    const groups = new Map();
    quantities.forEach(({ column, value }, index) => {
      const label = GROUPS[scenes.find((scene) => layerOf(scene, column)).scope.length];
      if (!groups.has(label)) groups.set(label, element("optgroup", { label }));
      groups.get(label).append(new Option(value.label, index));
    });
    const hasDeepZones = scenes.some(({ zones }) => zones.d_lag_deep_ms?.length);
    const headline = hasDeepZones ? "d_lag_deep_ms" : "d_lag_ms";
    const first = quantities.findIndex(({ column }) => column === headline);
    const lists = [...groups.values()];
    this.selects.quantity.append(...(groups.size === 1 ? lists[0].children : lists));
    this.selects.quantity.value = Math.max(first, 0);
    this.selects.quantity.parentNode.hidden = !quantities.length;
  }

  /** Offer the scenes that have the quantity, keeping the vintage where it is among them. */
  refresh() {
    const { scenes } = this.content;
    const fit = scenes.filter((scene) => !this.quantity || layerOf(scene, this.quantity.column));
    const alike = (old) => old && fit.find((scene) => scene.scope[0] === old.scope[0]);
    const [scene, swipe] = [alike(this.scene) ?? fit.at(-1), alike(this.swipe)];
    const option = (each) => new Option(each.name, scenes.indexOf(each));
    const others = fit.filter((each) => each !== scene);
    this.selects.scene.replaceChildren(...fit.map(option));
    this.selects.scene.value = scenes.indexOf(scene);
    this.selects.swipe.replaceChildren(new Option("Nothing", -1), ...others.map(option));
    this.selects.swipe.value = others.includes(swipe) ? scenes.indexOf(swipe) : -1;
    this.sceneLabel.textContent = scene.scope.length === 2 ? "Vintages" : "Vintage";
    this.selects.scene.parentNode.hidden = !scene.scope.length;
    this.selects.swipe.parentNode.hidden = !others.length;
    const layer = layerOf(scene, this.quantity?.column);
    this.sd.parentNode.hidden = !(layer?.surface ?? layer?.stations)?.sd;
    this.sd.checked &&= !this.sd.parentNode.hidden;
    const bars = scene.bars ? element("p", {}, `Bars: ${scene.bars.legend.toLowerCase()}.`) : "";
    this.legend.replaceChildren(...this.colourBar(), bars, this.statusKey());
  }

  colourBar() {
    if (!this.quantity) return [element("p", {}, "Nothing was measured that could be mapped.")];
    const { label, ramp, limits: [low, high], ticks } = this.quantity[this.part];
    const marks = ticks.map(([value, words]) =>
      element("span", { style: `left: ${(100 * (value - low)) / (high - low)}%` }, words),
    );
    return [
      element("h2", {}, label),
      element("div", { class: "ramp", style: `background: linear-gradient(to right, ${ramp})` }),
      element("div", { class: "ticks" }, ...marks),
      element("p", {}, this.scene.notes[this.quantity.column] ?? this.quantity.description),
    ];
  }

  statusKey() {
    const entries = Object.values(this.content.statuses).map(({ label, shape }) => {
      const outline = element("path", { d: SHAPES[shape](4), fill: "none", stroke: INK });
      return element("span", {}, element("svg", { viewBox: "-7 -7 14 14" }, outline), label);
    });
    return element("p", { class: "key" }, ...entries);
  }
}

function addControl(map, position, box) {
  Object.assign(L.control({ position }), { onAdd: () => box }).addTo(map);
}
