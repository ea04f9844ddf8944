// The content of the page: unpacking it, finding places in it, and putting its numbers in words.

/** Undo `pack` of packing.py: an array with NaN for unknown. */
async function unpack({ low, step, width, packed }) {
  const text = atob(packed);
  const zipped = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) zipped[i] = text.charCodeAt(i);
  const stream = new Response(zipped).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const length = planes.length / width;
  const values = new (width > 2 ? Float64Array : Float32Array)(length);
  const mask = -1 >>> (32 - 8 * width);
  for (let i = 0, count = 0; i < length; i++) {
    for (let byte = 0; byte < width; byte++) count += planes[byte * length + i] << (8 * byte);
    count = (count & mask) >>> 0;
    values[i] = count ? low + (count - 1) * step : NaN;
  }
  return values;
}

/** The page's JSON, with every packed array unpacked. */
async function readContent() {
  const jobs = [];
  const content = JSON.parse(document.getElementById("content").textContent, function (key, value) {
    if (value?.packed !== undefined) jobs.push(unpack(value).then((array) => (this[key] = array)));
    return value;
  });
  await Promise.all(jobs);
  return content;
}

const textAt = (texts, row) => texts.distinct[Math.round(texts.index[row])];
const layerOf = (scene, column) => scene?.layers.find((layer) => layer.column === column);

/** Map x and y at a longitude and latitude, interpolated in the mesh. NaN outside it. */
function groundAt({ west, east, south, north, size, x, y }, lng, lat) {
  const u = ((lng - west) / (east - west)) * (size - 1);
  const v = ((lat - south) / (north - south)) * (size - 1);
  if (!(u >= 0 && v >= 0 && u < size - 1 && v < size - 1)) return [NaN, NaN];
  const [across, up, at] = [u % 1, v % 1, Math.floor(v) * size + Math.floor(u)];
  return [x, y].map((axis) => {
    const below = axis[at] + across * (axis[at + 1] - axis[at]);
    const above = axis[at + size] + across * (axis[at + size + 1] - axis[at + size]);
    return below + up * (above - below);
  });
}

/** The index of the grid's cell at map x and y, or -1. */
function cellAt(grid, x, y) {
  const column = (x - grid.west) / grid.cell;
  const row = (grid.north - y) / grid.cell;
  const inside = column >= 0 && row >= 0 && column < grid.columns && row < grid.rows;
  return inside ? (row | 0) * grid.columns + (column | 0) : -1;
}

/** The row of the scene's station nearest to a place, or -1 if none is within `metres`. */
function stationNear(map, scene, place, metres) {
  const squeeze = map.options.crs === L.CRS.Simple ? 1 : Math.cos((place.lat * Math.PI) / 180);
  let [best, least] = [-1, Infinity];
  for (let row = 0; row < scene.lng.length; row++) {
    const apart = ((scene.lng[row] - place.lng) * squeeze) ** 2 + (scene.lat[row] - place.lat) ** 2;
    if (apart < least) [best, least] = [row, apart];
  }
  return best >= 0 && map.distance(place, placeOf(scene, best)) <= metres ? best : -1;
}

const placeOf = (scene, row) => L.latLng(scene.lat[row], scene.lng[row]);

/** A value and its standard deviation, by the rule of `plus_minus` in wording.py. */
function plusMinus(value, sd, unit) {
  if (!Number.isFinite(value)) return "no value";
  const decimalsFor = (size, digits) =>
    size ? Math.min(Math.max(0, digits - 1 - Math.floor(Math.log10(size))), 12) : 0;
  const decimals =
    sd > 0
      ? Math.min(decimalsFor(sd, 2), Math.max(decimalsFor(sd, 1), 2))
      : decimalsFor(Math.abs(value), 3);
  const write = (number) => (+number.toFixed(decimals)).toFixed(decimals).replace("-", "−");
  const gap = ["", "%", "°"].includes(unit) ? "" : " ";
  return write(value) + (sd > 0 ? ` ± ${write(sd)}` : "") + gap + unit;
}

/** A value of a quantity, which may stand for a class. */
const inWords = (quantity, value, sd) =>
  quantity?.value.classes[Math.round(value)] ?? plusMinus(value, sd, quantity?.unit);

const SVG_TAGS = new Set(["svg", "path", "rect", "text"]);

/** An element. Children that are strings become text, never markup. */
function element(name, attributes = {}, ...children) {
  const made = SVG_TAGS.has(name)
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}
