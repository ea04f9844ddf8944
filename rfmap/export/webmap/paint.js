// Surfaces, contours, bars and stations, each painted on one canvas: markers are too slow by the thousand.

const INK = "#1d2530";
const SHADES = 256;
const STRAIGHT = 128; // pixels over which a parallel of latitude is taken to be straight
const MARGIN = 0.15; // of the view, painted beyond each edge for the start of a drag

/** The part of the map that is being painted. */
class Viewport {
  constructor(map, content) {
    const margin = map.getSize().multiplyBy(MARGIN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    this.width = Math.max(size.x, 1);
    this.height = Math.max(size.y, 1);
    this.placeAt = (x, y) => map.containerPointToLatLng([x - margin.x, y - margin.y]);
    this.bounds = L.latLngBounds(this.placeAt(0, 0), this.placeAt(size.x, size.y));
    const corner = map.project(this.placeAt(0, 0));
    this.pixelAt = (lng, lat) => map.project(L.latLng(lat, lng)).subtract(corner);
    const middle = [size.x / 2, size.y / 2];
    const [here, there] = [0, 100].map((step) => this.placeAt(middle[0] + step, middle[1]));
    this.metresPerPixel = map.distance(here, there) / 100;
    this.content = content;
  }

  /** The grid's cell under each pixel, or -1. Both sides of a swipe share it. */
  get cells() {
    return (this.found ??= this.findCells());
  }

  findCells() {
    const { mesh, grid } = this.content;
    const cells = new Int32Array(this.width * this.height).fill(-1);
    const first = Math.max(Math.ceil(this.pixelAt(mesh.west, mesh.south).x), 0);
    const last = Math.min(Math.floor(this.pixelAt(mesh.east, mesh.south).x), this.width) - 1;
    for (let from = first; from < last; from += STRAIGHT) {
      const steps = Math.min(STRAIGHT, last - from);
      const lngs = [from, from + steps].map((column) => this.placeAt(column + 0.5, 0).lng);
      for (let row = 0; row < this.height; row++) {
        const { lat } = this.placeAt(0, row + 0.5);
        const [[x, y], [toX, toY]] = lngs.map((lng) => groundAt(mesh, lng, lat));
        const [at, east, north] = [row * this.width + from, (toX - x) / steps, (toY - y) / steps];
        for (let i = 0; i <= steps; i++) cells[at + i] = cellAt(grid, x + i * east, y + i * north);
      }
    }
    return cells;
  }
}

/** A canvas over the viewport. Leaflet moves and scales it until it is painted again. */
class Sheet {
  constructor(pane, zIndex) {
    this.canvas = element("canvas");
    this.canvas.style.zIndex = zIndex; // an SVG overlay ignores Leaflet's option of this name
    this.layer = L.svgOverlay(this.canvas, [[0, 0], [0, 0]], { pane });
  }

  clear(view, sharpness = window.devicePixelRatio) {
    this.layer.setBounds(view.bounds);
    this.canvas.width = view.width * sharpness;
    this.canvas.height = view.height * sharpness;
    const context = this.canvas.getContext("2d");
    context.scale(sharpness, sharpness);
    return context;
  }
}

/** The colours of a scale as bytes of red, green, blue and opacity, and the shade of a value. */
function paletteOf({ ramp, limits: [low, high] }) {
  const stops = ramp.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const bytes = new Uint8ClampedArray(4 * SHADES).fill(255);
  for (let shade = 0; shade < SHADES; shade++) {
    const at = (shade / (SHADES - 1)) * (stops.length - 1);
    const [from, to] = [stops[Math.floor(at)], stops[Math.ceil(at)]];
    for (let c = 0; c < 3; c++) bytes[4 * shade + c] = from[c] + (at % 1) * (to[c] - from[c]);
  }
  const shadeOf = (value) =>
    Math.round(Math.min(Math.max((value - low) / (high - low), 0), 1) * (SHADES - 1));
  return { bytes, shadeOf };
}

function paintSurface(context, view, values, scale) {
  const { bytes, shadeOf } = paletteOf(scale);
  const colours = new Uint32Array(bytes.buffer);
  const ofCell = new Uint32Array(values.length);
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) ofCell[at] = colours[shadeOf(values[at])];
  }
  const image = context.createImageData(view.width, view.height);
  const [pixels, cells] = [new Uint32Array(image.data.buffer), view.cells];
  for (let at = 0; at < cells.length; at++) if (cells[at] >= 0) pixels[at] = ofCell[cells[at]];
  context.putImageData(image, 0, 0);
}

/** Make a path of lines that have NaN between them. */
function traceLines(context, view, { lng, lat }) {
  for (let at = 0; at < lng.length; at++) {
    if (Number.isNaN(lng[at])) continue;
    const { x, y } = view.pixelAt(lng[at], lat[at]);
    if (at && !Number.isNaN(lng[at - 1])) context.lineTo(x, y);
    else context.moveTo(x, y);
  }
}

function paintContours(context, view, lines) {
  traceLines(context, view, lines);
  Object.assign(context, { strokeStyle: INK, globalAlpha: 0.35, lineWidth: 0.7 }).stroke();
}

function paintBars(context, view, lines) {
  traceLines(context, view, lines);
  Object.assign(context, { strokeStyle: "white", lineWidth: 4 }).stroke();
  Object.assign(context, { strokeStyle: INK, lineWidth: 2 }).stroke();
}

/** Outlines of the catalogue's shapes, as SVG paths about the origin. */
const SHAPES = {
  circle: (r) => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  triangle: (r) => `M0 ${-1.45 * r}l${1.35 * r} ${2.35 * r}h${-2.7 * r}z`,
  cross: (r) => `M${-r} ${-r}L${r} ${r}M${r} ${-r}L${-r} ${r}`,
};

/** As `Scene.statuses` in scenes.py. */
function statusOf(scene, layer, row) {
  const status = textAt(scene.status, row);
  if (!layer) return status;
  if (Number.isNaN(layer.stations.value[row])) return "no_data";
  return status === "no_data" ? "ok" : status;
}

/** Each station in the shape of its status, and in the colour of its value if that is sure. */
function paintStations(context, view, scene, layer, part, scale) {
  const [values, overSurface] = [layer?.stations[part], Boolean(layer?.surface?.[part])];
  const room = view.content.spacing / view.metresPerPixel;
  const radius = overSurface ? Math.min(Math.max(room / 7, 0.8), 5) : Math.min(Math.max(room / 3, 2), 8);
  const palette = scale && paletteOf(scale);
  const looks = {};
  for (const [status, { shape, colour }] of Object.entries(view.content.statuses)) {
    const path = new Path2D(SHAPES[shape](Math.max(radius, 2)));
    const showsValue = palette && values && (status === "ok" || !overSurface);
    looks[status] = { path, colour, showsValue, isSpeck: status === "ok" && radius < 1.5 };
  }
  const [sharpness, specks] = [context.getTransform().a, new Path2D()];
  Object.assign(context, { strokeStyle: INK, lineWidth: radius < 3 ? 0.6 : 1 });
  for (let row = 0; row < scene.lng.length; row++) {
    const { x, y } = view.pixelAt(scene.lng[row], scene.lat[row]);
    if (x < -9 || y < -9 || x > view.width + 9 || y > view.height + 9) continue;
    const { path, colour, isSpeck, showsValue } = looks[statusOf(scene, layer, row)];
    if (isSpeck) {
      specks.rect(x - radius / 2, y - radius / 2, radius, radius);
      continue;
    }
    context.setTransform(sharpness, 0, 0, sharpness, x * sharpness, y * sharpness);
    const at = showsValue ? 4 * palette.shadeOf(values[row]) : NaN;
    context.fillStyle = Number.isNaN(at) ? colour : `rgb(${palette.bytes.subarray(at, at + 3)})`;
    const isDark = overSurface && palette?.bytes[at + 1] < 90; // by its green, which is most of its light
    context.strokeStyle = isDark ? "white" : INK;
    if (!(showsValue && Number.isNaN(at))) context.fill(path);
    context.stroke(path);
  }
  context.setTransform(sharpness, 0, 0, sharpness, 0, 0);
  context.fillStyle = INK;
  context.fill(specks);
}
