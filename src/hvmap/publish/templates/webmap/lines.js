// The vector overlays other than points. An overlay is { key, title, layer, write?, kind?, symbols?, off? }:
// `write(labels)` places its labels, of that `kind`, and `symbols` are its rows of the legend.

const INK = "#1d2733",
  WATER = "#d3e5f1",
  MOST_PLACE_LABELS = 45,
  MOST_LINE_LABELS = 150;
const LINE_STYLES = {
  border: () => [
    { color: "#fff", weight: 2.5, opacity: 0.55 },
    { color: "#333", weight: 1, dashArray: "7 3 1.5 3", lineCap: "butt" },
  ],
  river: rank => [{ color: "#7cc0ea", weight: [2, 1.2][rank - 1] ?? 0.8 }],
  other: () => [
    { color: "#fff", weight: 2.5, opacity: 0.5 },
    { color: "#4d4d4d", weight: 1 },
  ],
};

// Lines are drawn this far beyond the view, so that their ends do not show during a drag.
L.SVG.mergeOptions({ padding: 0.3 });

const pathOptions = (name, style) => ({ pane: pane(name), interactive: false, smoothFactor: 0.5, ...style });
const lineIn = (paneName, paths, style) => L.polyline(paths, pathOptions(paneName, style));
const areaIn = (paneName, rings, style) => L.polygon(rings, pathOptions(paneName, style));

class Contours {
  key = "contours";
  title = "Contours";
  kind = "contour";
  layer = L.layerGroup();
  lines = [];

  constructor(byLayer) {
    this.byLayer = byLayer;
  }

  /** Over its own layer, a contour is light on dark colours and dark on light ones. */
  draw(layer, overItsColours) {
    this.lines = unpackLines(this.byLayer[layer.name] ?? []);
    this.layer.clearLayers();
    for (const { level, paths } of this.lines) {
      const color = overItsColours && isDark(colourOf(layer, level)) ? "#fff" : INK;
      lineIn("contours", paths, { color, weight: 0.8, opacity: 0.65 }).addTo(this.layer);
    }
  }

  write(labels) {
    for (const { level, paths } of this.lines) labels.along(paths, String(level), "contour", 380);
  }
}

function farOverlay(rings) {
  const style = { stroke: false, fillColor: "url(#stipple)", fillOpacity: 1, smoothFactor: 1 };
  const symbols = [["Far from data", html("i", { class: "chip stippled" })]];
  return { key: "far", title: "Far from data", layer: areaIn("stipple", unpackPaths(rings), style), symbols };
}

function outlineOverlay({ boundary, edge }) {
  const drawn = (paneName, lines, style) => unpackLines(lines).map(({ paths }) => lineIn(paneName, paths, style));
  const layer = L.layerGroup([
    ...drawn("contours", boundary, { color: "#6b7683", weight: 1.5 }),
    ...drawn("context", edge, { color: "#f3f1ec", weight: 2 }),
    ...drawn("context", edge, { color: "#7a3e12", weight: 1.8, dashArray: "6 4", lineCap: "butt" }),
  ]);
  const symbols = edge.map(({ name }) => [name, html("i", { class: "edge" })]);
  return { key: "outline", title: "Outline", layer, symbols };
}

function contextOverlay({ title, kind, lines, places }, index) {
  const overlay = { key: `context${index}`, title, kind };
  if (places) return { ...overlay, ...contextPlaces(kind, unpackRows(places)) };
  if (kind !== "water") return { ...overlay, ...contextLines(kind, unpackLines(lines)) };
  const style = { color: "#6f9fc0", weight: 0.7, fillColor: WATER, fillOpacity: 1 };
  const areas = unpackLines(lines).map(({ paths }) => areaIn("water", paths, style));
  return { ...overlay, layer: L.layerGroup(areas) };
}

/** The paths of all lines that have the same key, as [key, paths]. */
function joinedBy(lines, keyOf) {
  const keys = new Set(lines.map(keyOf));
  const pathsOf = key => lines.filter(line => keyOf(line) === key).flatMap(line => line.paths);
  return Array.from(keys, key => [key, pathsOf(key)]);
}

function contextLines(kind, lines) {
  const layer = L.layerGroup();
  for (const [rank, paths] of joinedBy(lines, line => (kind === "river" ? line.rank : 0))) {
    for (const style of LINE_STYLES[kind](rank)) lineIn("context", paths, style).addTo(layer);
  }
  if (kind === "border") return { layer };
  const named = lines.filter(line => line.name);
  for (const line of named) line.bounds = L.latLngBounds(line.paths.flat());
  const write = labels => {
    const view = map.getBounds();
    const inView = named.filter(line => view.intersects(line.bounds)).slice(0, MOST_LINE_LABELS);
    for (const [name, paths] of joinedBy(inView, line => line.name)) labels.along(paths, name, kind, 900);
  };
  return { layer, write };
}

/** A region's name may give way only a little, or it would stand in the next region. */
function writeRegion(labels, { name, lat, lon }) {
  const nudge = 0.02 * (ground.bounds.getNorth() - ground.bounds.getSouth());
  return [0, nudge, -nudge].some(shift => labels.region([lat + shift, lon], name));
}

function writeTown(labels, { name, rank, latlng }) {
  const point = map.latLngToContainerPoint(latlng),
    [look, gap] = rank === 1 ? ["town large", 6] : ["town", 3];
  const fits = name ? labels.beside(point, name, look, gap) : labels.room.claim(point, 6, 6);
  return fits && labels.put(point, "", "dot");
}

/** A place is drawn only where its name fits. */
function contextPlaces(kind, places) {
  const writePlace = kind === "town" ? writeTown : writeRegion;
  const write = labels => {
    const view = map.getBounds(),
      { x, y } = map.getSize();
    let left = Math.min(MOST_PLACE_LABELS, (x * y) / 22000);
    for (const place of places.filter(({ latlng }) => view.contains(latlng))) {
      if (left > 0 && writePlace(labels, place)) left -= place.name ? 1 : 0.1;
    }
  };
  return { layer: L.layerGroup(), write, places };
}
