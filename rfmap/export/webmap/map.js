// Joins the panel to the map: one side, or two with a swipe between them.

const REACH = 10; // pixels within which a click or the cursor finds a station

/** One scene on the map, in a pane of its own that the swipe can clip. */
class Side {
  constructor(map, groups, pane) {
    this.name = pane;
    this.pane = map.createPane(pane);
    const sheets = [1, 2, 299, 300].map((z) => new Sheet(pane, z));
    [this.surface, this.contours, this.bars, this.stations] = sheets;
    this.bars.layer.addTo(groups.splitting);
    this.surface.layer.addTo(map);
    this.contours.layer.addTo(groups.contours);
    this.stations.layer.addTo(groups.stations);
    this.zones = L.layerGroup().addTo(groups.zones);
  }

  show(view, scene, quantity, part) {
    this.outlineZones(view.content, scene, quantity?.column);
    this.scene = scene;
    this.layer = layerOf(scene, quantity?.column);
    this.pane.hidden = !scene;
    if (!scene) return;
    const [raster, scale] = [this.layer?.surface?.[part], quantity?.[part]];
    const [surface, contours] = [this.surface.clear(view, 1), this.contours.clear(view)];
    if (raster) paintSurface(surface, view, raster, scale);
    if (this.layer?.contours && part === "value") paintContours(contours, view, this.layer.contours);
    if (scene.bars) paintBars(this.bars.clear(view), view, scene.bars);
    else this.bars.canvas.width = 0;
    paintStations(this.stations.clear(view), view, scene, this.layer, part, scale);
  }

  /** A monitor shows the zones of its change too. Shallow and deep change have their own. */
  outlineZones(content, scene, column) {
    const change = content.scenes.find((c) => c.scope.length === 2 && c.scope[0] === scene?.scope[0]);
    const zones = change?.zones[change.notes[column] ? column : ""];
    if (zones === this.outlined) return;
    this.outlined = zones;
    this.zones.clearLayers();
    for (const zone of zones ?? []) {
      const pane = this.name;
      const halo = { pane, color: "white", weight: 4.5, fill: false, interactive: false };
      const line = { pane, color: INK, weight: 2, fillOpacity: 0, className: "zone" };
      const icon = L.divIcon({ html: element("b", {}, zone.name), className: "zone-name" });
      const popup = () => zonePopup(change, zone);
      L.geoJSON(zone.outline, halo).addTo(this.zones);
      L.geoJSON(zone.outline, line).addTo(this.zones).on("click", (event) => {
        event.originalEvent.zonePopup = popup;
      });
      const label = { pane, icon, interactive: false, keyboard: false, zIndexOffset: 1e4 };
      L.marker(zone.inside, label).addTo(this.zones);
    }
  }
}

/** The divider between two sides, moved by dragging it or with the arrow keys. */
class Swipe {
  constructor(map, left, right) {
    Object.assign(this, { map, left, right, share: 0.55 });
    this.names = [element("span"), element("span")];
    const role = { role: "slider", tabindex: 0, "aria-label": "Swipe" };
    this.bar = element("div", { id: "swipe-bar", ...role }, element("i", {}, "↔"), ...this.names);
    map.getContainer().append(this.bar);
    L.DomEvent.disableClickPropagation(this.bar);
    this.bar.onpointerdown = ({ pointerId }) => this.bar.setPointerCapture(pointerId);
    this.bar.onpointermove = (event) => {
      if (!this.bar.hasPointerCapture(event.pointerId)) return;
      this.moveTo(map.mouseEventToContainerPoint(event).x / map.getSize().x);
    };
    this.bar.onkeydown = ({ key }) =>
      this.moveTo(this.share + ({ ArrowLeft: -0.02, ArrowRight: 0.02 }[key] ?? 0));
    map.on("move resize", () => this.moveTo(this.share));
  }

  moveTo(share) {
    this.share = Math.min(Math.max(share, 0.01), 0.99);
    const isOn = Boolean(this.left.scene);
    const { x } = this.map.containerPointToLayerPoint([this.share * this.map.getSize().x, 0]);
    const from = (edge) => `polygon(${edge} -1e6px, ${x}px -1e6px, ${x}px 1e6px, ${edge} 1e6px)`;
    this.left.pane.style.clipPath = from("-1e6px");
    this.right.pane.style.clipPath = isOn ? from("1e6px") : "";
    this.bar.hidden = !isOn;
    this.bar.style.left = `${100 * this.share}%`;
    this.bar.setAttribute("aria-valuenow", Math.round(100 * this.share));
    [this.left, this.right].forEach(({ scene }, at) => (this.names[at].textContent = scene?.name));
  }

  sideAt({ x }) {
    return this.left.scene && x < this.share * this.map.getSize().x ? this.left : this.right;
  }
}

/** The value of each side at a place, the station there, and its map coordinates. */
function readout(content, quantity, sides, { lng, lat }, station) {
  const [x, y] = groundAt(content.mesh, lng, lat);
  const cell = content.grid ? cellAt(content.grid, x, y) : -1;
  const lines = sides
    .filter(({ scene, layer }) => scene && layer?.surface && cell >= 0)
    .map(({ scene, layer: { surface } }) => {
      const words = plusMinus(surface.value[cell], surface.sd?.[cell], quantity.unit);
      return element("div", {}, `${scene.name}: `, element("b", {}, words));
    });
  if (station) {
    const { side: { scene, layer }, row } = station;
    const own = layer?.stations;
    const words = inWords(quantity, own?.value[row], own?.sd?.[row]);
    lines.push(element("div", {}, `Station ${textAt(scene.station, row)}: `, element("b", {}, words)));
  }
  if (!Number.isNaN(x)) lines.push(element("small", {}, `x ${x.toFixed(0)} m, y ${y.toFixed(0)} m`));
  return lines;
}

/** Tiles that start off, so that the page asks the network for nothing unless it is told to. */
function offerBaseMap(map, switcher, { address, credit, deepest_zoom }, sides) {
  const attribution = element("span", {}, credit).outerHTML;
  const tiles = L.tileLayer(address, { attribution, maxZoom: 24, maxNativeZoom: deepest_zoom });
  const words = "The base map sends no tiles. With a network, name another: base_map under [map].";
  const notice = element("div", { class: "card", id: "no-tiles", hidden: "" }, words);
  let hasTiles = false;
  addControl(map, "bottomright", notice);
  tiles.on("tileload", () => (hasTiles = true));
  tiles.on("load", () => (notice.hidden = hasTiles));
  tiles.on("add remove", ({ type }) => {
    notice.hidden = true;
    for (const side of sides) side.surface.layer.setOpacity(type === "add" ? 0.7 : 1);
  });
  switcher.addOverlay(tiles, "Base map (online)");
}

async function start(map, groups) {
  const content = await readContent();
  const [left, right] = ["left", "right"].map((pane) => new Side(map, groups, pane));
  const swipe = new Swipe(map, left, right);
  const panel = new Panel(map, content, () => {
    map.closePopup();
    draw();
  });
  groups.switcher.setPosition("topleft"); // again, to follow the panel
  const cursor = element("div", { class: "card", id: "cursor" });
  L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
  addControl(map, "bottomleft", cursor);
  if (!content.scenes.some(({ zones }) => Object.values(zones).flat().length)) {
    groups.switcher.removeLayer(groups.zones);
  }
  if (!content.scenes.some(({ bars }) => bars)) groups.switcher.removeLayer(groups.splitting);
  if (!content.grid) groups.switcher.removeLayer(groups.contours);

  const clearOfPanel = () => [map.getSize().x > 800 ? 304 : 10, 10];
  let view;

  function draw() {
    left.show(view, panel.swipe, panel.quantity, panel.part);
    right.show(view, panel.scene, panel.quantity, panel.part);
    swipe.moveTo(swipe.share);
  }

  function stationAt({ containerPoint, latlng }) {
    const side = swipe.sideAt(containerPoint);
    const row = stationNear(map, side.scene, latlng, REACH * view.metresPerPixel);
    return row >= 0 && map.hasLayer(groups.stations) ? { side, row } : null;
  }

  function look() {
    view = new Viewport(map, content);
    draw();
  }

  map.on("moveend", look);
  map.on("mousemove click", (event) => {
    const station = stationAt(event);
    map.getContainer().classList.toggle("over-station", Boolean(station));
    cursor.replaceChildren(...readout(content, panel.quantity, [left, right], event.latlng, station));
  });
  map.on("click", (event) => {
    const { side: { scene } = {}, row } = stationAt(event) ?? {};
    const popup = scene ? stationPopup(map, content, scene, row) : event.originalEvent.zonePopup;
    const place = scene ? placeOf(scene, row) : event.latlng;
    const isWide = scene && content.scenes.some(({ fits }) => fits);
    const minWidth = Math.min(isWide ? 430 : scene ? 300 : 240, map.getSize().x - 70);
    const size = { minWidth, maxWidth: minWidth + 20, maxHeight: Math.min(map.getSize().y - 110, 520) };
    if (popup) map.openPopup(popup, place, { ...size, autoPanPaddingTopLeft: clearOfPanel() });
  });
  if (content.base) offerBaseMap(map, groups.switcher, content.base, [left, right]);

  const { south, west, north, east } = content.mesh;
  const fit = { paddingTopLeft: clearOfPanel(), paddingBottomRight: [10, 10], animate: false };
  map.fitBounds([[south, west], [north, east]], fit);
  if (!view) look();
  document.body.dataset.ready = "";
}
