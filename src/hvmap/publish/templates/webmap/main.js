// The page: what is shown, and what a pick on the map does.

// Each takes its room on the map before the next is labelled.
const LABEL_ORDER = ["controls", "town", "points", "region label", "contour", "river", "other"];
const OPACITY_OVER_BASE_MAP = 65;

class Page {
  constructor(data, grids, features) {
    const ground = (this.ground = new Ground(data, grids)),
      changed = () => this.link.save();
    this.patches = data.patches;
    this.limitZoom();
    this.picture = new Picture(ground);
    this.legend = new Legend(ground);
    this.points = new Points(features);
    this.lines = new Lines(features, ground);
    this.zonation = new Zonation(features, this.lines);
    this.overlays = [
      this.lines.contours(),
      ...this.lines.far(),
      ...this.points.overlays(),
      this.lines.outlines(),
      ...this.lines.context(),
      ...this.picture.relief(data.relief),
      ...this.zonation.overlays(),
    ];
    this.labels = new Labels(
      () => this.labelWriters(),
      latlng => this.picture.colourAt(latlng),
    );
    this.section = new Section(ground, this.points, changed);
    this.card = new Card(new Readout(data, ground, this.zonation), {
      changed,
      resonance: () => this.resonance,
      sectionFrom: latlng => this.startSection([latlng]),
    });
    this.link = new Link(this);
    new Search(ground, this.searchable(), match => this.goTo(match));
    offerBaseMaps(data.baseMaps, () =>
      this.setOpacity(Math.min(100 * this.picture.opacity, OPACITY_OVER_BASE_MAP)),
    );
    const parts = [addMapControls, connectLayers, connectTools, connectPointer, connectKeyboard, connectPrinting];
    for (const connect of parts) connect(this);
  }

  limitZoom() {
    const { x, y } = this.ground.box.getSize();
    const pixelsAtZoomZero = (256 * Math.max(x, y)) / (2 * Math.PI * MERCATOR.R);
    this.wholeZoom = Math.log2(800 / pixelsAtZoomZero);
    map.setView(this.ground.bounds.getCenter(), Math.round(this.wholeZoom), { animate: false });
    map.setMaxZoom(Math.max(17, Math.ceil(this.wholeZoom) + 4));
    map.setMinZoom(clamp(Math.floor(this.wholeZoom) - 5, 0, 4));
  }

  labelWriters() {
    const shown = this.overlays.filter(overlay => overlay.write && map.hasLayer(overlay.layer));
    const own = {
      controls: labels =>
        map
          .getContainer()
          .querySelectorAll(".leaflet-control")
          .forEach(control => labels.room.block(boxOf(control))),
      points: labels => this.points.write(labels),
    };
    return LABEL_ORDER.flatMap(
      kind => own[kind] ?? shown.filter(overlay => overlay.kind === kind).map(o => o.write),
    );
  }

  searchable() {
    const towns = this.overlays.filter(overlay => overlay.kind === "town").flatMap(overlay => overlay.places);
    return [
      ...this.points.all.map(point => ({
        name: point.station,
        kind: STANDINGS[point.kind].text.toLowerCase(),
        latlng: point.latlng,
        point,
      })),
      ...towns.map(({ name, latlng }) => ({ name, kind: "place", latlng, title: name })),
    ];
  }

  /** Shows a layer or, while a building's period is typed, where the ground matches that. */
  show(name) {
    const { ground, picture, legend, resonance: earlier } = this;
    const layer = (this.layer = ground.layers.get(name) ?? ground.layers.values().next().value);
    const resonance = (this.resonance = Resonance.typed(ground)),
      parent = layer.errorOf ?? layer.name;
    for (const radio of layerRadios()) radio.checked = !resonance && radio.value === parent;
    byId("error").checked = Boolean(layer.errorOf);
    byId("error").disabled = Boolean(resonance) || !ground.layers.has(`${parent}_std`);
    if (resonance) resonance.show(picture, legend);
    else {
      picture.showLayer(layer);
      if (layer.classes) legend.showLayerClasses(layer);
      else legend.showRamp(layer);
    }
    document.body.classList.toggle("classed", Boolean(resonance || layer.classes));
    this.points.colourBy(resonance ? null : layer);
    this.showStamp(ground.layers.get(resonance ? "period" : parent).stamp);
    this.drawContours();
    if (resonance || earlier) this.card.refresh();
    this.link.save();
  }

  showStamp(stamp) {
    const [text, colour] = stamp ?? ["", ""];
    Object.assign(byId("stamp"), { textContent: text, hidden: !stamp }).style.background = colour;
    map.invalidateSize({ pan: false });
  }

  drawContours() {
    if (this.resonance) this.lines.drawContours(this.ground.layers.get("period"), false);
    else this.lines.drawContours(this.layer, this.picture.isSolid);
    this.labels.refresh();
  }

  setOpacity(percent) {
    byId("opacity").value = percent;
    this.picture.setOpacity(byId("opacity").valueAsNumber / 100);
    byId("key").style.setProperty("--faded", 1 - this.picture.opacity);
    if (this.layer) this.drawContours();
    this.link.save();
  }

  switchOverlay(overlay, isOn) {
    overlay.box.checked = isOn;
    if (isOn) overlay.layer.addTo(map);
    else overlay.layer.remove();
    const symbols = this.overlays
      .filter(({ layer }) => map.hasLayer(layer))
      .flatMap(o => o.symbols?.() ?? []);
    this.legend.showSymbols([...new Map(symbols.map(row => [row[1], row])).values()]);
    if (this.layer) {
      this.points.redraw();
      this.labels.refresh();
      this.section.draw();
    }
    this.link.save();
  }

  /** The whole map, moved out from under the legend if need be. */
  showAll() {
    const fit = (left, bottom) =>
      map.fitBounds(this.ground.bounds, {
        paddingTopLeft: [12 + left, 12],
        paddingBottomRight: [12, 12 + bottom],
        animate: false,
      });
    fit(0, 0);
    const { x, y } = map.getSize();
    for (const share of [0.5, 1]) {
      if (!this.legend.settle()) break;
      if (x > y) fit(share * this.legend.box.max.x, 0);
      else if (onPhone.matches) fit(0, share * (y - this.legend.box.min.y));
    }
    this.labels.refresh();
  }

  pick(latlng) {
    if (this.section.picking) return this.section.pick(latlng, this.legend);
    const points = this.points.under(latlng),
      building = this.zonation.buildingAt(latlng),
      outside = !this.ground.isMapped(this.ground.cellAt(latlng));
    if (onPhone.matches) setMenu(false);
    if (points.length) this.card.openPoint(points[0], points);
    else if (building) this.card.open(building);
    else if (outside && this.card.choice) this.card.close();
    else this.card.open({ latlng });
  }

  startSection(ends) {
    this.card.close();
    setMenu(false);
    this.section.set(ends, true);
    map.getContainer().focus();
  }

  goTo({ latlng, point, title }) {
    setMenu(false);
    map.setView(latlng, Math.max(map.getZoom(), Math.round(this.wholeZoom) + 1), { animate: false });
    if (this.section.picking) return this.section.pick(latlng, this.legend);
    this.card.open({ latlng, point, title }, point && this.points.sharing(point));
    this.card.focus();
  }
}

async function start() {
  const data = JSON.parse(byId("data").textContent),
    grids = {};
  const unpacking = Object.entries(data.grids).map(async ([name, packed]) => {
    grids[name] = await unpackGrid(packed, data.frame.width, data.codes);
  });
  const [features] = await Promise.all([unpackJson(data.features), ...unpacking]);
  new Page(data, grids, features).link.restore();
  document.body.classList.add("ready");
}

if (window.DecompressionStream) start();
else tell("This browser is too old for this map. Any from 2024 on will do.", 0);
