// Stations, boreholes and suggested stations.

const CIRCLE = "M1 0A1 1 0 1 0-1 0A1 1 0 1 0 1 0Z";
// Shape tells the status of a point, so that it reads without colour. Outlines are for a radius of 1.
const STATUSES = {
  unused: { text: "Not used", path: "M-.75-.75L.75.75M-.75.75L.75-.75", isCross: true },
  noPeak: { text: "No peak", path: "M0 1.35L1.25-.9H-1.25Z", fill: "#c9ced4" },
  stations: { text: "Station", path: CIRCLE },
  boreholes: { text: "Borehole", path: "M-.9-.9H.9V.9H-.9Z" },
  short: { text: "Rock not reached", path: "M-1.2-1.2H1.2V1.2H-1.2ZM-.65-.5H.65L0 .65Z" },
  doubtful: { text: "Doubtful peak", path: "M0-1.35L1.25.9H-1.25Z" },
  suspect: { text: "Suspect", path: CIRCLE, ring: "#e4002b" },
};
const PIXELS_PER_NAME = 16000,
  MOST_AVOIDED = 1500;

function drawSymbol(status, colour, radius) {
  const { path, ring, isCross, fill = colour } = STATUSES[status],
    size = 2 * Math.ceil((ring ? 1.9 : 1.7) * radius + 2);
  const ratio = Math.max(Math.ceil(devicePixelRatio), 1),
    context = canvasOf(size * ratio, size * ratio);
  const outline = new Path2D(path),
    weight = Math.min(radius / 3.3, 1.3) * (isCross ? 1.4 : 1);
  const ink = isCross ? "#303a46" : INK;
  const [rim, casing] = !isCross && isDark(fill) ? ["#fff", "#00000060"] : [ink, "#ffffffa0"];
  Object.assign(context, { fillStyle: fill, lineJoin: "round", lineCap: "round" });
  context.setTransform(radius * ratio, 0, 0, radius * ratio, (size * ratio) / 2, (size * ratio) / 2);
  const stroke = (strokeStyle, pixels) =>
    Object.assign(context, { strokeStyle, lineWidth: pixels / radius }).stroke(outline);
  if (radius >= 3) stroke(casing, weight + 1.6);
  if (!isCross) context.fill(outline);
  stroke(rim, weight);
  if (ring) {
    context.scale(1.9, 1.9);
    stroke(ring, 0.9);
  }
  context.canvas.style.width = `${size}px`;
  return { image: context.canvas, size };
}

/** Stamps a ready-made symbol, which is several times quicker than tracing and filling a shape. */
const Stamp = L.CircleMarker.extend({
  _updatePath() {
    if (!this._renderer._drawing || this._empty()) return;
    const { image, size } = this.options.symbol(this.options.point);
    this._renderer._ctx.drawImage(image, this._point.x - size / 2, this._point.y - size / 2, size, size);
  },
});

function statusOf(point) {
  if (point.no_peak && point.kind === "stations") return "noPeak";
  if (point.short) return "short";
  // A borehole without a peak is not in the law, but it still holds the thickness.
  const givesThickness = point.kind === "boreholes" && point.f0_hz === null && point.thickness_m !== null;
  if (!point.used && !givesThickness) return "unused";
  return ["suspect", "doubtful"].find(flag => point[flag]) ?? point.kind;
}

function unpackPoints(kind, { columns, measured, own, ownLeftOut }) {
  return unpackRows(columns).map((point, row) => {
    Object.assign(point, { kind, ownLeftOut });
    point.status = statusOf(point);
    // The station's own measurement of a layer, and its error.
    point.measured = name => measured[name]?.map(values => values[row]) ?? [];
    point.ownColumns = () => own.map(([header, texts]) => [header, texts[row]]).filter(([, text]) => text);
    return point;
  });
}

class Points {
  constructor(tables) {
    this.renderer = L.canvas({ pane: pane("points"), padding: 0.2 });
    this.overlays = Object.entries(tables)
      .filter(([, table]) => table.columns.lat.length)
      .map(([kind, table]) => this.overlayOf(kind, unpackPoints(kind, table)));
    this.all = this.overlays.flatMap(overlay => overlay.points);
    this.symbols = new Map();
    this.radii = {};
    // Added before the renderer's own listener, so that it draws with the new size.
    map.on("moveend", () => this.survey());
  }

  overlayOf(kind, points) {
    const withStatus = name => points.filter(point => point.status === name);
    const symbol = point => this.symbolOf(point);
    const options = { renderer: this.renderer, interactive: false, radius: 10, symbol };
    const stamps = Object.keys(STATUSES)
      .flatMap(withStatus)
      .map(point => new Stamp(point.latlng, { ...options, point }));
    const symbols = [kind, "short", "doubtful", "suspect", "noPeak", "unused"]
      .filter(name => withStatus(name).length)
      .map(name => [STATUSES[name].text, drawSymbol(name, "#ffffff", 4).image]);
    return { key: kind, title: `${STATUSES[kind].text}s`, layer: L.layerGroup(stamps), symbols, points };
  }

  get shown() {
    return this.overlays.filter(({ layer }) => map.hasLayer(layer)).flatMap(({ points }) => points);
  }

  /** Notes the points in view. The more there are of a kind, the smaller they are drawn. */
  survey() {
    const view = map.getBounds(),
      { x, y } = map.getSize();
    this.inView = this.shown.filter(point => view.contains(point.latlng));
    for (const point of this.inView) point.pixel = map.latLngToContainerPoint(point.latlng);
    for (const { key: kind } of this.overlays) {
      const spacing = Math.sqrt((x * y) / (this.inView.filter(point => point.kind === kind).length + 1));
      this.radii[kind] = Math.min(Math.round(2 + spacing / 9) / 2, 5);
    }
  }

  radiusOf({ kind, status }) {
    return Math.max(this.radii[kind], status === "suspect" ? 4 : 0);
  }

  symbolOf(point) {
    const { status, fill } = point,
      radius = this.radiusOf(point),
      key = status + fill + radius;
    if (!this.symbols.has(key)) this.symbols.set(key, drawSymbol(status, fill, radius));
    return this.symbols.get(key);
  }

  /** Fills each point with its own measurement of the layer, so that a misfit stands out. */
  colourBy(layer) {
    // Every fourth colour of a ramp will do, and takes fewer symbols.
    const mask = layer?.classes ? ~0 : ~3;
    for (const point of this.all) {
      const [value] = point.bounds[layer?.name] ? [] : point.measured(layer?.name);
      point.fill = known(value) ? layer.colours[colourIndex(layer, value) & mask] : "#ffffff";
    }
    this.symbols.clear();
    this.redraw();
  }

  redraw() {
    this.survey();
    if (map.hasLayer(this.renderer)) this.renderer._update();
  }

  /** The points under a click or the pointer, the nearest first. */
  under(latlng) {
    const pixel = map.latLngToContainerPoint(latlng);
    const slack = matchMedia("(pointer: coarse)").matches ? 7 : 1.5;
    return this.inView
      .filter(point => point.pixel.distanceTo(pixel) <= this.radiusOf(point) + slack)
      .sort((a, b) => a.pixel.distanceTo(pixel) - b.pixel.distanceTo(pixel));
  }

  /** Of the points of this name, the nearest to `latlng` if that is given. */
  named(name, latlng) {
    const distance = point => (latlng ? point.latlng.distanceTo(latlng) : 0);
    return leastBy(this.all.filter(point => point.station === name), distance);
  }

  /** A point, then the others at its very position: repeat measurements, or a borehole. */
  sharing(point) {
    return [point, ...this.all.filter(other => other !== point && other.latlng.equals(point.latlng, 1e-6))];
  }

  /** Keeps later labels off the points, and names the points where they are few. */
  write(labels) {
    if (this.inView.length > MOST_AVOIDED) return;
    for (const { pixel } of this.inView) labels.room.block(boxAround(pixel, 4, 4));
    const named = new Map(this.inView.map(point => [point.station, point])),
      { x, y } = map.getSize();
    if (named.size > (x * y) / PIXELS_PER_NAME) return;
    for (const [name, point] of named) labels.beside(point.pixel, name, "station", this.radiusOf(point) + 3);
  }
}

/** `open(choice)` shows a card. */
function suggestionOverlay(suggestions, open) {
  const badge = rank => html("span", { class: "badge suggested" }, String(rank));
  const markers = suggestions.map(({ rank, latlng, error_cut_percent: cut }) => {
    const title = `Suggested station ${rank}`;
    const subject = rank > 1 ? "With those before it, it" : "It";
    const remark = `${subject} would cut the mean squared error of the f0 map by ${cut} %.`;
    const marker = sign(latlng, badge(rank), { interactive: true, keyboard: true, title });
    const choose = () => open({ latlng, title, remark });
    return marker.on({ click: choose, keypress: event => event.originalEvent.key === "Enter" && choose() });
  });
  const symbols = [["Suggested station", badge(1)]];
  return { key: "suggested", title: "Suggested stations", layer: L.layerGroup(markers), symbols, off: true };
}
