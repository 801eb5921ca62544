// The page: what is shown, and what a pick on the map does.

const DATA = JSON.parse(byId("data").textContent);
const ground = new Ground(DATA);

// Each takes its room on the map before the next is labelled.
const LABEL_ORDER = ["town", "points", "region label", "contour", "river", "other"];

class Page {
  constructor(features) {
    this.limitZoom();
    this.picture = new Picture();
    this.legend = new Legend();
    this.points = new Points(features.points);
    this.contours = new Contours(features.contours);
    this.zonation = new Zonation(features);
    const suggestions = unpackRows(features.suggested);
    this.overlays = [
      this.contours,
      features.far.length && farOverlay(features.far),
      ...this.points.overlays,
      suggestions.length && suggestionOverlay(suggestions, choice => this.card.open(choice)),
      outlineOverlay(features),
      ...features.context.map(contextOverlay),
      this.picture.reliefOverlay(),
      ...this.zonation.overlays,
    ].filter(Boolean);
    this.labels = new Labels(labels => this.writeLabels(labels), this.picture);
    this.section = new Section(this);
    this.card = new Card(this);
    this.link = new Link(this);
    new Search(this.searchable(), match => this.goTo(match));
    connectControls(this);
  }

  get shownOverlays() {
    return this.overlays.filter(({ layer }) => map.hasLayer(layer));
  }

  limitZoom() {
    const { x, y } = ground.box.getSize();
    const pixelsAtZoomZero = (256 * Math.max(x, y)) / (2 * Math.PI * MERCATOR.R);
    this.wholeZoom = Math.log2(800 / pixelsAtZoomZero);
    map.setView(ground.bounds.getCenter(), Math.round(this.wholeZoom), { animate: false });
    map.setMaxZoom(Math.max(17, Math.ceil(this.wholeZoom) + 4));
    map.setMinZoom(clamp(Math.floor(this.wholeZoom) - 5, 0, 4));
  }

  writeLabels(labels) {
    for (const kind of LABEL_ORDER) {
      if (kind === "points") this.points.write(labels);
      for (const overlay of this.shownOverlays) if (overlay.kind === kind) overlay.write(labels);
    }
  }

  searchable() {
    const towns = this.overlays.filter(overlay => overlay.kind === "town").flatMap(overlay => overlay.places);
    return [
      ...this.points.all.map(point => ({
        name: point.station,
        kind: STATUSES[point.kind].text.toLowerCase(),
        latlng: point.latlng,
        point,
      })),
      ...towns.map(({ name, latlng }) => ({ name, kind: "place", latlng, title: name })),
    ];
  }

  /** Shows a layer or, while a building's period is typed, where the ground matches that. */
  show(name) {
    const { picture, legend, resonance: earlier } = this;
    const layer = (this.layer = ground.layers.get(name) ?? DATA.layers[0]);
    const resonance = (this.resonance = Resonance.typed()),
      parent = layer.errorOf ?? layer.name;
    for (const radio of LAYER_RADIOS) radio.checked = !resonance && radio.value === parent;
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
    if (this.resonance) this.contours.draw(ground.layers.get("period"), false);
    else this.contours.draw(this.layer, this.picture.isSolid);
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
    this.legend.showSymbols(this.shownOverlays.flatMap(({ symbols }) => symbols ?? []));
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
      map.fitBounds(ground.bounds, {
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
    if (this.section.picking) return this.section.pick(latlng);
    const points = this.points.under(latlng),
      building = this.zonation.buildingAt(latlng);
    if (onPhone.matches) setMenu(false);
    if (points.length) this.card.openPoint(points[0], points);
    else if (building) this.card.open(building);
    else if (this.card.choice && !ground.isMappedAt(latlng)) this.card.close();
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
    if (this.section.picking) return this.section.pick(latlng);
    this.card.open({ latlng, point, title }, point && this.points.sharing(point));
    this.card.focus();
  }
}

async function start() {
  const unpacking = Object.entries(DATA.grids).map(async ([name, packed]) => {
    ground.grids[name] = await unpackGrid(packed, ground.width, DATA.codes);
  });
  const [features] = await Promise.all([unpackJson(DATA.features), ...unpacking]);
  new Page(features).link.restore();
  document.body.classList.add("ready");
}

if (window.DecompressionStream) start();
else tell("This browser is too old for this map. Any from 2024 on will do.", 0);
