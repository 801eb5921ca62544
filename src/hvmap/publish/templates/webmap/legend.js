// The key to the colours and symbols now on the map.

function gradient({ colours, classes }) {
  const stops = classes
    ? colours.map(
        (colour, i) => `${colour} ${(100 * i) / colours.length}% ${(100 * (i + 1)) / colours.length}%`,
      )
    : Array.from({ length: 33 }, (_, i) => colours[Math.round((i / 32) * (colours.length - 1))]);
  return `linear-gradient(to right, ${stops})`;
}

const chip = colour => html("i", { class: "chip", style: `background: ${colour}` });

class Legend {
  constructor(ground) {
    this.ground = ground;
    this.home = "bottomleft";
    // As a control, the legend lies on the map but takes its own clicks.
    this.element = byId("legend");
    L.DomEvent.disableClickPropagation(this.element);
    this.control = Object.assign(L.control({ position: this.home }), { onAdd: () => this.element }).addTo(
      map,
    );
    map.on("moveend popupopen popupclose", () => requestAnimationFrame(() => this.giveWay()));
    map.on("mousemove", ({ latlng }) => this.point(ground.cellAt(latlng)));
    map.on("mouseout", () => this.point(-1));
  }

  /** In the map's pixels. */
  get box() {
    return boxOf(this.element);
  }

  /** Moves to the corner where it hides least, and returns how many of a hundred probes it hides there. */
  settle() {
    const hiddenAt = corner => {
      this.control.setPosition((this.home = corner));
      const { min } = this.box,
        size = this.box.getSize();
      if (!size.x) return 0;
      const probes = Array.from({ length: 100 }, (_, i) =>
        min.add(size.scaleBy(L.point(i % 10, Math.floor(i / 10))).divideBy(9)),
      );
      return probes.filter(probe =>
        this.ground.isMapped(this.ground.cellAt(map.containerPointToLatLng(probe))),
      ).length;
    };
    if (onPhone.matches) return hiddenAt("bottomleft");
    return hiddenAt("bottomleft") < hiddenAt("topleft") ? hiddenAt("bottomleft") : hiddenAt("topleft");
  }

  /** Leaflet cannot draw a pop-up over a control, so the legend steps aside or, failing that, hides. */
  giveWay() {
    const card = map.getContainer().querySelector(".card");
    const isClear = [this.home, "bottomleft", "topleft"].some(corner => {
      if (corner !== this.control.getPosition()) this.control.setPosition(corner);
      return !card || !boxOf(card).overlaps(this.box);
    });
    this.element.classList.toggle("covered", !isClear);
  }

  /** `classes` are pairs of a colour and its meaning. */
  showClasses(title, classes, remark) {
    this.layer = null;
    const rows = classes.map(([colour, text]) => html("li", {}, chip(colour), text));
    byId("key").replaceChildren(
      html("h2", {}, title),
      html("ul", {}, rows),
      html("p", { class: "muted" }, remark),
    );
  }

  /** Only the classes that occur on the map. */
  showLayerClasses(layer) {
    const values = [...new Set(this.ground.shown(layer))].filter(known);
    const present = new Set(values.map(value => colourIndex(layer, value)));
    const classes = layer.classes.map(({ label }, index) => [layer.colours[index], label]);
    const remark = layer.name === "quality" ? "" : layer.description;
    this.showClasses(layer.title, classes.filter((_, index) => present.has(index)), remark);
  }

  showRamp(layer) {
    const [least, most] = extent(this.ground.shown(layer));
    const end = (side, value, beyond) =>
      html("i", {
        class: side,
        style: beyond ? `background: ${colourOf(layer, value)}` : "visibility: hidden",
      });
    const ticks = layer.ticks.map(tick =>
      html("span", { style: `left: ${100 * shareOf(layer, tick)}%` }, String(tick)),
    );
    this.layer = layer;
    this.needle = html("b", { hidden: "" });
    this.reading = html("span", { class: "reading", "aria-hidden": "true" });
    const bar = html("div", { class: "bar", style: `background: ${gradient(layer)}` }, ticks, this.needle);
    const remark = layer.errorOf && !layer.relative ? "The true value is typically within this much (one standard deviation)." : layer.description;
    byId("key").replaceChildren(
      html("h2", {}, layer.unit ? `${layer.title} (${layer.unit})` : layer.title),
      html(
        "div",
        { class: "ramp" },
        end("under", least, least < layer.low),
        bar,
        end("over", most, most > layer.high),
      ),
      html("p", { class: "muted" }, known(least) ? remark : "This layer has no value anywhere on the map."),
    );
    this.needle.append(this.reading);
  }

  /** Marks the value under the pointer on the ramp. */
  point(cell) {
    if (!this.layer) return;
    const value = this.ground.shown(this.layer)[cell];
    this.needle.hidden = !known(value);
    this.needle.style.left = `${100 * shareOf(this.layer, value)}%`;
    this.reading.textContent = roundedCell(value, this.ground.layers.has(`${this.layer.name}_std`) ? 3 : 2);
  }

  /** `symbols` are pairs of an element and its meaning. */
  showSymbols(symbols) {
    byId("symbols").replaceChildren(...symbols.map(([symbol, text]) => html("li", {}, symbol, text)));
  }
}
