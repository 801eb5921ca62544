// The key to the colours and symbols now on the map.

function gradient({ colours, classes }) {
  const band = (colour, i) => `${colour} ${(100 * i) / colours.length}% ${(100 * (i + 1)) / colours.length}%`;
  const sample = i => colours[Math.round((i / 32) * (colours.length - 1))];
  return `linear-gradient(to right, ${classes ? colours.map(band) : range(0, 32).map(sample)})`;
}

const chip = colour => html("i", { class: "chip", style: `background: ${colour}` });

class Legend {
  constructor() {
    this.home = "bottomleft";
    this.element = byId("legend");
    this.control = addControl(this.element, this.home);
    map.on("mousemove", ({ latlng }) => this.point(ground.cellAt(latlng)));
    map.on("mouseout", () => this.point(-1));
  }

  /** In the map's pixels. */
  get box() {
    return boxOf(this.element);
  }

  /** Moves to a corner, and returns how many of 10 by 10 points under the legend there are mapped. */
  moveTo(corner) {
    this.home = corner;
    this.control.setPosition(corner);
    const { box } = this,
      size = box.getSize();
    if (!size.x) return 0;
    const probe = i => box.min.add(size.scaleBy(L.point(i % 10, Math.floor(i / 10))).divideBy(9));
    return range(0, 99).filter(i => ground.isMappedAt(map.containerPointToLatLng(probe(i)))).length;
  }

  /** Moves to the corner where it hides least of the map, and returns how much it hides there. */
  settle() {
    const corners = onPhone.matches ? ["bottomleft"] : ["topleft", "bottomleft"];
    return this.moveTo(leastBy(corners, corner => this.moveTo(corner)));
  }

  /** Leaflet cannot draw a pop-up over a control, so the legend steps aside or, failing that, hides. */
  giveWay(card) {
    const isClear = [this.home, "bottomleft", "topleft"].some(corner => {
      if (corner !== this.control.getPosition()) this.control.setPosition(corner);
      return !card || !boxOf(card).overlaps(this.box);
    });
    this.element.classList.toggle("covered", !isClear);
  }

  showKey(title, key, remark) {
    byId("key").replaceChildren(html("h2", {}, title), key, html("p", { class: "muted" }, remark));
  }

  /** `classes` are pairs of a colour and its meaning. */
  showClasses(title, classes, remark) {
    this.layer = null;
    const rows = classes.map(([colour, text]) => html("li", {}, chip(colour), text));
    this.showKey(title, html("ul", {}, rows), remark);
  }

  /** Only the classes that occur on the map. */
  showLayerClasses(layer) {
    const values = [...new Set(ground.shown(layer))].filter(known);
    const present = new Set(values.map(value => colourIndex(layer, value)));
    const classes = layer.classes.map(({ label }, index) => [layer.colours[index], label]);
    const remark = layer.name === "quality" ? "" : layer.description;
    this.showClasses(layer.title, classes.filter((_, index) => present.has(index)), remark);
  }

  showRamp(layer) {
    const [least, most] = extent(ground.shown(layer));
    // An arrow at an end of the ramp shows only if values go beyond that end.
    const arrow = (side, value, isBeyond) =>
      html("i", { class: side, style: isBeyond ? `background: ${colourOf(layer, value)}` : "visibility: hidden" });
    const under = arrow("under", least, least < layer.low),
      over = arrow("over", most, most > layer.high);
    const ticks = layer.ticks.map(tick =>
      html("span", { style: `left: ${100 * shareOf(layer, tick)}%` }, String(tick)),
    );
    this.layer = layer;
    this.reading = html("span", { class: "reading", "aria-hidden": "true" });
    this.needle = html("b", { hidden: "" }, this.reading);
    const bar = html("div", { class: "bar", style: `background: ${gradient(layer)}` }, ticks, this.needle);
    const remark = layer.errorOf && !layer.relative ? "The true value is typically within this much (one standard deviation)." : layer.description;
    this.showKey(
      layer.unit ? `${layer.title} (${layer.unit})` : layer.title,
      html("div", { class: "ramp" }, under, bar, over),
      known(least) ? remark : "This layer has no value anywhere on the map.",
    );
  }

  /** Marks the value under the pointer on the ramp. */
  point(cell) {
    if (!this.layer) return;
    const value = ground.shown(this.layer)[cell];
    this.needle.hidden = !known(value);
    this.needle.style.left = `${100 * shareOf(this.layer, value)}%`;
    this.reading.textContent = roundedCell(value, ground.layers.has(`${this.layer.name}_std`) ? 3 : 2);
  }

  /** `symbols` are pairs of a meaning and its element. Each meaning is listed once. */
  showSymbols(symbols) {
    const rows = Array.from(new Map(symbols), ([text, symbol]) => html("li", {}, symbol, text));
    byId("symbols").replaceChildren(...rows);
  }
}
