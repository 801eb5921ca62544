// A small map of the stations, coloured by f0, and who is whose neighbour.

import { byId, clamp, extent, lengthText, listen, rounded, svg, svgText } from "common.js";
import { rampColour, shape } from "review/dom.js";

const NEIGHBOURS = 5;
const METRES_PER_DEGREE = 111195;
const PADDING = 22;
export const F0_RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

export class StationMap {
  constructor(stations, onChoose) {
    this.placed = stations.filter((station) => station.position);
    byId("map-panel").hidden = byId("overlay-label").hidden = this.placed.length < 2;
    if (this.placed.length < 2) return;
    // Metres east and north of the first station, also across the date line.
    const [lon0, lat0] = this.placed[0].position;
    for (const station of this.placed) {
      const [lon, lat] = station.position;
      const east = (((lon - lon0 + 540) % 360) - 180) * Math.cos((lat0 * Math.PI) / 180);
      station.metres = [east * METRES_PER_DEGREE, (lat - lat0) * METRES_PER_DEGREE];
    }
    this.box = [0, 1].map((axis) => extent(this.placed.map((station) => station.metres[axis])));
    this.zoom = 1;
    const addDot = (station) => shape(byId("map"), "circle", { click: () => onChoose(station) }, svg("title", {}, station.name));
    this.dots = new Map(this.placed.map((station) => [station, addDot(station)]));
    this.overlay = shape(byId("map"), "g", { "pointer-events": "none" });
    listen("map-in", "click", () => this.zoomBy(2));
    listen("map-out", "click", () => this.zoomBy(0.5));
    byId("map-legend").children[1].style.background = `linear-gradient(90deg, ${F0_RAMP.map((one) => `rgb(${one})`)})`;
  }

  // The nearest stations that have a curve and are not rejected, nearest first.
  neighboursOf(station) {
    if (!station.metres) return [];
    const distance = (other) => Math.hypot(other.metres[0] - station.metres[0], other.metres[1] - station.metres[1]);
    const others = this.placed.filter((other) => other !== station && other.plots && !other.pick.rejected);
    return others.sort((a, b) => distance(a) - distance(b)).slice(0, NEIGHBOURS);
  }

  zoomBy(factor) {
    this.zoom = clamp(this.zoom * factor, 1, 4096);
    this.draw(...this.shown);
  }

  draw(current, neighbours) {
    if (!this.dots) return;
    this.shown = [current, neighbours];
    const { width, height } = byId("map").getBoundingClientRect();
    const spans = this.box.map(([low, high]) => Math.max(high - low, 10));
    const scale = this.zoom * Math.min((width - 2 * PADDING) / spans[0], (height - 2 * PADDING) / spans[1]);
    const centre = this.zoom > 1 && current.metres ? current.metres : this.box.map(([low, high]) => (low + high) / 2);
    const place = ({ metres }) => ({ cx: width / 2 + (metres[0] - centre[0]) * scale, cy: height / 2 - (metres[1] - centre[1]) * scale });
    const radius = clamp((60 * this.zoom) / Math.sqrt(this.placed.length), 2, 5);
    const colourOf = this.colours();
    for (const [station, dot] of this.dots) {
      for (const [name, value] of Object.entries({ ...place(station), r: radius, fill: colourOf(station) })) {
        if (dot.getAttribute(name) !== String(value)) dot.setAttribute(name, value);
      }
    }
    this.overlay.replaceChildren();
    neighbours.forEach((one, rank) => shape(this.overlay, "circle", { class: `ring neighbour-${rank}`, ...place(one), r: radius + 2 }));
    if (current.metres) shape(this.overlay, "circle", { class: "ring", ...place(current), r: radius + 4 });
    this.drawScale(scale, height);
  }

  // From the 5th to the 95th percentile, so that one wrong pick stands out and does not wash out the rest.
  colours() {
    const hasF0 = (station) => station.f0Hz && !station.pick.rejected;
    const sorted = this.placed.filter(hasF0).map((station) => station.f0Hz).sort((a, b) => a - b);
    const cut = Math.floor(sorted.length / 20);
    const [low, high] = [sorted[cut], Math.max(sorted.at(-1 - cut), 1.2 * sorted[cut])];
    const [first, , last] = byId("map-legend").children;
    byId("map-legend").hidden = !sorted.length;
    [first.textContent, last.textContent] = [`f0 ${rounded(low, 2)}`, `${rounded(high, 2)} Hz`];
    return (station) => (hasF0(station) ? rampColour(F0_RAMP, Math.log(station.f0Hz / low) / Math.log(high / low)) : "#fff");
  }

  drawScale(pixelsPerMetre, height) {
    const unit = 10 ** Math.floor(Math.log10(70 / pixelsPerMetre));
    const metres = unit * [5, 2, 1].find((factor) => factor * unit * pixelsPerMetre <= 70.1);
    const end = 8 + metres * pixelsPerMetre;
    shape(this.overlay, "line", { class: "scale", x1: 8, x2: end, y1: height - 10, y2: height - 10 });
    this.overlay.append(svgText(end + 4, height - 6, lengthText(metres), "start"));
  }
}
