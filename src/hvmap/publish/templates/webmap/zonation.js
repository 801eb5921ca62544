// Districts and buildings.

const BUILDING_REACH_PIXELS = 7;

/** By the even-odd rule, so that holes count. */
function encloses(rings, { lat, lng }) {
  let inside = false;
  for (const ring of rings) {
    ring.forEach((a, i) => {
      const b = ring.at(i - 1);
      if (a.lat > lat === b.lat > lat) return;
      if (lng < a.lng + ((lat - a.lat) * (b.lng - a.lng)) / (b.lat - a.lat)) inside = !inside;
    });
  }
  return inside;
}

// deno-lint-ignore no-unused-vars -- main.js, which shares this scope, uses it.
class Zonation {
  constructor({ districts, buildings }) {
    this.districts = unpackLines(districts);
    this.buildings = buildings ? unpackRows(buildings.columns) : [];
    this.buildingLayer = L.layerGroup();
    this.overlays = [
      this.districts.length && this.districtOverlay(),
      this.buildings.length && this.buildingOverlay(buildings),
    ];
  }

  districtOverlay() {
    const rings = this.districts.flatMap(district => district.paths);
    const layer = L.layerGroup([
      lineIn("context", rings, { color: "#fff", weight: 3, opacity: 0.6 }),
      lineIn("context", rings, { color: "#3a3f47", weight: 1.2 }),
    ]);
    const write = labels => this.districts.forEach(({ name, middle }) => labels.region(middle, name));
    return { key: "districts", title: "Districts", layer, write, kind: "region label" };
  }

  buildingOverlay({ ramp, leftOut }) {
    const renderer = L.canvas({ pane: pane("buildings"), padding: 0.2 });
    const radius = clamp(110 / Math.sqrt(this.buildings.length), 1.5, 4);
    const look = { renderer, radius, interactive: false, fillOpacity: 1, color: INK, weight: radius / 8 };
    // Made when first shown: a city's buildings would slow the opening of the page.
    this.buildingLayer.once("add", () => {
      for (const { latlng, probability } of this.buildings)
        L.circleMarker(latlng, { ...look, fillColor: colourOf(ramp, probability) }).addTo(this.buildingLayer);
    });
    const rest = leftOut ? `; ${counted(leftOut, "less likely one")} not shown` : "";
    const key = html("i", { class: "chip wide", style: `background: ${gradient(ramp)}` });
    const symbols = [[`Building: 0 to ${100 * ramp.high} % likely to resonate${rest}`, key]];
    return { key: "buildings", title: "Buildings", layer: this.buildingLayer, symbols, off: true };
  }

  /** The building under a click, as a choice for the card; undefined if there is none. */
  buildingAt(latlng) {
    if (!map.hasLayer(this.buildingLayer)) return;
    const pixel = map.latLngToContainerPoint(latlng),
      gap = building => map.latLngToContainerPoint(building.latlng).distanceTo(pixel);
    const nearest = leastBy(this.buildings.filter(building => gap(building) <= BUILDING_REACH_PIXELS), gap);
    if (!nearest) return;
    return {
      latlng: nearest.latlng,
      title: `Building ${nearest.name}`,
      remark: `Its period is about ${nearest.period} s. It is ${asPercent(nearest.probability)} likely to resonate.`,
    };
  }

  districtsAt(latlng) {
    return this.districts.filter(({ paths }) => encloses(paths, latlng));
  }
}
