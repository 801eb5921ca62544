// Stations, boreholes and suggested stations.

const CIRCLE = "M1 0A1 1 0 1 0-1 0A1 1 0 1 0 1 0Z";
// Shape tells the standing of a point, so that it reads without colour. Outlines are for a radius of 1.
const STANDINGS = {
  unused: { text: "Not used", ink: "#303a46", path: "M-.75-.75L.75.75M-.75.75L.75-.75", open: true },
  noPeak: { text: "No peak", ink: INK, path: "M0 1.35L1.25-.9H-1.25Z", fill: "#c9ced4" },
  stations: { text: "Station", ink: INK, path: CIRCLE },
  boreholes: { text: "Borehole", ink: INK, path: "M-.9-.9H.9V.9H-.9Z" },
  short: { text: "Rock not reached", ink: INK, path: "M-1.2-1.2H1.2V1.2H-1.2ZM-.65-.5H.65L0 .65Z" },
  doubtful: { text: "Doubtful peak", ink: INK, path: "M0-1.35L1.25.9H-1.25Z" },
  suspect: { text: "Suspect", ink: INK, path: CIRCLE, ring: "#e4002b" },
};
const PIXELS_PER_NAME = 16000,
  MOST_AVOIDED = 1500;

function drawSymbol(standing, colour, radius) {
  const { ink, path, open, ring, fill = colour } = STANDINGS[standing],
    size = 2 * Math.ceil((ring ? 1.9 : 1.7) * radius + 2);
  const ratio = Math.max(Math.ceil(devicePixelRatio), 1),
    context = canvasOf(size * ratio, size * ratio);
  const outline = new Path2D(path),
    weight = Math.min(radius / 3.3, 1.3) * (ink === INK ? 1 : 1.4);
  const [rim, casing] = ink === INK && isDark(fill) ? ["#fff", "#00000060"] : [ink, "#ffffffa0"];
  context.setTransform(radius * ratio, 0, 0, radius * ratio, (size * ratio) / 2, (size * ratio) / 2);
  const stroke = (strokeStyle, pixels) =>
    Object.assign(context, {
      strokeStyle,
      lineWidth: pixels / radius,
      lineJoin: "round",
      lineCap: "round",
    }).stroke(outline);
  if (radius >= 3) stroke(casing, weight + 1.6);
  if (!open) Object.assign(context, { fillStyle: fill }).fill(outline);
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

function unpackPoints(kind, { columns, measured, own, ...table }) {
  return columns.lon.map((lon, row) => {
    const point = { kind, row, table, latlng: L.latLng(columns.lat[row], lon) };
    for (const name in columns) point[name] = columns[name][row];
    // The station's own measurement of a layer, and its error.
    point.measured = name => measured[name]?.map(values => values[row]) ?? [];
    point.ownColumns = () => own.map(([header, texts]) => [header, texts[row]]).filter(([, text]) => text);
    // A borehole without a peak is not in the law, but it still holds the thickness.
    const idle = !point.used && !(kind === "boreholes" && point.f0_hz === null && point.thickness_m !== null);
    point.standing = idle ? "unused" : (["suspect", "doubtful"].find(flag => point[flag]) ?? kind);
    if (point.short) point.standing = "short";
    if (point.no_peak && kind === "stations") point.standing = "noPeak";
    return point;
  });
}

class Points {
  constructor(features) {
    this.renderer = L.canvas({ pane: pane("points", 450), padding: 0.2 });
    this.suggested = features.suggested;
    this.sets = Object.entries(features.points)
      .map(([kind, table]) => ({ kind, points: unpackPoints(kind, table) }))
      .filter(set => set.points.length);
    this.all = this.sets.flatMap(set => set.points);
    this.symbols = new Map();
    this.radii = {};
    const order = Object.keys(STANDINGS),
      symbol = point => this.symbolOf(point);
    for (const set of this.sets) {
      const sorted = [...set.points].sort((a, b) => order.indexOf(a.standing) - order.indexOf(b.standing));
      set.layer = L.layerGroup(
        sorted.map(
          point =>
            new Stamp(point.latlng, {
              renderer: this.renderer,
              interactive: false,
              radius: 10,
              point,
              symbol,
            }),
        ),
      );
    }
    // Added before the renderer's own listener, so that it draws with the new size.
    map.on("moveend", () => this.survey());
  }

  get shown() {
    return this.sets.filter(set => map.hasLayer(set.layer)).flatMap(set => set.points);
  }

  /** Notes the points in view. The more there are of a kind, the smaller they are drawn. */
  survey() {
    const view = map.getBounds(),
      { x, y } = map.getSize();
    this.inView = this.shown.filter(point => view.contains(point.latlng));
    for (const point of this.inView) point.pixel = map.latLngToContainerPoint(point.latlng);
    for (const { kind } of this.sets) {
      const spacing = Math.sqrt((x * y) / (this.inView.filter(point => point.kind === kind).length + 1));
      this.radii[kind] = Math.min(Math.round(2 + spacing / 9) / 2, 5);
    }
  }

  radiusOf({ kind, standing }) {
    return Math.max(this.radii[kind], standing === "suspect" ? 4 : 0);
  }

  symbolOf(point) {
    const { standing, fill } = point,
      radius = this.radiusOf(point),
      key = standing + fill + radius;
    if (!this.symbols.has(key)) this.symbols.set(key, drawSymbol(standing, fill, radius));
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
    return this.all.filter(point => point.station === name).sort((a, b) => distance(a) - distance(b))[0];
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

  overlays() {
    const overlays = this.sets.map(({ kind, points, layer }) => {
      const present = [kind, "short", "doubtful", "suspect", "noPeak", "unused"].filter(name =>
        points.some(p => p.standing === name),
      );
      const symbols = () => present.map(name => [drawSymbol(name, "#ffffff", 4).image, STANDINGS[name].text]);
      return { key: kind, title: `${STANDINGS[kind].text}s`, layer, symbols };
    });
    return this.suggested.rank.length ? [...overlays, this.suggestions()] : overlays;
  }

  suggestions() {
    const { rank, lat, lon, error_cut_percent: cut } = this.suggested;
    const markers = rank.map((number, i) => {
      const title = `Suggested station ${number}`;
      const subject = number > 1 ? "With those before it, it" : "It";
      const remark = `${subject} would cut the mean squared error of the f0 map by ${cut[i]} %.`;
      const badge = html("span", { class: "badge suggested" }, String(number));
      const marker = sign([lat[i], lon[i]], badge, { interactive: true, keyboard: true, title });
      const choose = () => map.fire("suggestion", { latlng: marker.getLatLng(), title, remark });
      return marker.on({ click: choose, keypress: event => event.originalEvent.key === "Enter" && choose() });
    });
    const symbols = () => [[html("span", { class: "badge suggested" }, "1"), "Suggested station"]];
    return {
      key: "suggested",
      title: "Suggested stations",
      layer: L.layerGroup(markers),
      symbols,
      off: true,
    };
  }
}
