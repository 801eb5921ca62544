// The vector overlays other than points. An overlay is { key, title, layer, write?, kind?, symbols?, off? }:
// `write(labels)` places its labels, and `symbols()` gives its rows of the legend.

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

class Lines {
  constructor(features, ground) {
    Object.assign(this, { features, ground });
    this.stippleRenderer = L.svg({ pane: pane("stipple", 410), padding: 0.3 });
    this.contourRenderer = L.svg({ pane: pane("contours", 420), padding: 0.3 });
    this.waterRenderer = L.svg({ pane: pane("water", 425), padding: 0.3 });
    this.contextRenderer = L.svg({ pane: pane("context", 430), padding: 0.3 });
    this.contourGroup = L.layerGroup();
    this.contourLines = [];
  }

  paths(packed) {
    return unpackPaths(packed, this.ground.decimals);
  }

  line(paths, style, renderer = this.contextRenderer) {
    return L.polyline(paths, { interactive: false, smoothFactor: 0.5, renderer, ...style });
  }

  contours() {
    const write = labels => {
      for (const { level, paths } of this.contourLines) labels.along(paths, String(level), "contour", 380);
    };
    return { key: "contours", title: "Contours", layer: this.contourGroup, write, kind: "contour" };
  }

  /** Over its own layer, a contour is light on dark colours and dark on light ones. */
  drawContours(layer, overItsColours) {
    this.contourGroup.clearLayers();
    this.contourLines = (this.features.contours[layer.name] ?? []).map(([level, packed]) => {
      const color = overItsColours && isDark(colourOf(layer, level)) ? "#fff" : INK,
        paths = this.paths(packed);
      this.line(paths, { color, weight: 0.8, opacity: 0.65 }, this.contourRenderer).addTo(this.contourGroup);
      return { level, paths };
    });
  }

  far() {
    if (!this.features.far.length) return [];
    const style = { stroke: false, fillColor: "url(#stipple)", fillOpacity: 1, interactive: false };
    const layer = L.polygon(this.paths(this.features.far), { ...style, renderer: this.stippleRenderer });
    const symbols = () => [[html("i", { class: "chip stippled" }), "Far from data"]];
    return [{ key: "far", title: "Far from data", layer, symbols }];
  }

  outlines() {
    const drawn = (features, style, renderer) =>
      features.map(([, packed]) => this.line(this.paths(packed), style, renderer));
    const { boundary, edge } = this.features;
    const layer = L.layerGroup([
      ...drawn(boundary, { color: "#6b7683", weight: 1.5 }, this.contourRenderer),
      ...drawn(edge, { color: "#f3f1ec", weight: 2 }),
      ...drawn(edge, { color: "#7a3e12", weight: 1.8, dashArray: "6 4", lineCap: "butt" }),
    ]);
    const symbols = () => edge.map(([name]) => [html("i", { class: "edge" }), name]);
    return { key: "outline", title: "Outline", layer, symbols };
  }

  context() {
    return this.features.context.map(({ title, kind, lines, places }, index) => ({
      key: `context${index}`,
      title,
      ...(places.length
        ? this.places(kind, places)
        : kind === "water"
          ? this.water(lines)
          : this.contextLines(kind, lines)),
    }));
  }

  /** Over the estimate and its contours, and under the stations. */
  water(areas) {
    const look = { color: "#6f9fc0", weight: 0.7, fillColor: WATER, fillOpacity: 1, smoothFactor: 0.5 };
    const options = { ...look, interactive: false, renderer: this.waterRenderer };
    return { layer: L.layerGroup(areas.map(([, rings]) => L.polygon(this.paths(rings), options))) };
  }

  contextLines(kind, packedLines) {
    const lines = packedLines.map(([[name, rank], packed]) => ({ name, rank, paths: this.paths(packed) }));
    const byStyle = new Map();
    for (const { rank, paths } of lines) {
      const grade = kind === "river" ? rank : 0;
      if (!byStyle.has(grade)) byStyle.set(grade, []);
      for (const path of paths) byStyle.get(grade).push(path);
    }
    const layer = L.layerGroup(
      [...byStyle].flatMap(([rank, paths]) => LINE_STYLES[kind](rank).map(style => this.line(paths, style))),
    );
    const named = kind === "border" ? [] : lines.filter(line => line.name);
    for (const line of named) line.bounds = L.latLngBounds(line.paths.flat());
    const write = labels => {
      const view = map.getBounds(),
        byName = new Map();
      for (const { name, paths } of named
        .filter(line => view.intersects(line.bounds))
        .slice(0, MOST_LINE_LABELS)) {
        byName.set(name, [...(byName.get(name) ?? []), ...paths]);
      }
      for (const [name, paths] of byName) labels.along(paths, name, kind, 900);
    };
    return { layer, write, kind };
  }

  /** A place is drawn only where its name fits. */
  places(kind, rows) {
    const places = rows.map(([name, rank, ...position]) => ({ name, rank, latlng: L.latLng(position) }));
    // A name may give way only a little, or it would stand in the next region.
    const nudge = 0.02 * (this.ground.bounds.getNorth() - this.ground.bounds.getSouth());
    const writeRegion = (labels, { name, latlng }) =>
      [0, nudge, -nudge].some(shift => {
        const centre = map.latLngToContainerPoint([latlng.lat + shift, latlng.lng]);
        return (
          labels.room.claim(centre, 1.35 * labels.widthOf(name), LINE_HEIGHT) &&
          labels.put(centre, name, "region")
        );
      });
    const writeTown = (labels, { name, rank, latlng }) => {
      const point = map.latLngToContainerPoint(latlng),
        [look, gap] = rank === 1 ? ["town large", 6] : ["town", 3];
      const fits = name ? labels.beside(point, name, look, gap) : labels.room.claim(point, 6, 6);
      return fits && labels.put(point, "", "dot");
    };
    const write = labels => {
      const view = map.getBounds(),
        { x, y } = map.getSize();
      let left = Math.min(MOST_PLACE_LABELS, (x * y) / 22000);
      for (const place of places.filter(({ latlng }) => view.contains(latlng))) {
        if (left > 0 && (kind === "town" ? writeTown : writeRegion)(labels, place))
          left -= place.name ? 1 : 0.1;
      }
    };
    return { layer: L.layerGroup(), write, kind, places };
  }
}
