// Plots against frequency, drawn as SVG at the size that the page gives them.

import { leftAxis, logScale, logTicks, rounded, svgText, trace } from "common.js";
import { shape } from "review/dom.js";

export const MARGIN = { left: 58, right: 10, top: 18, bottom: 20 };

// A window that is being resized can be smaller than the margins for a moment.
export function sizeOf(svg) {
  const { width, height } = svg.getBoundingClientRect();
  return [Math.max(width, 200), Math.max(height, 80)];
}

// A logarithmic scale with as many ticks as there is room for.
export function logAxis([low, high], [start, end]) {
  const perDecade = Math.abs(end - start) / Math.log10(high / low);
  const steps = perDecade > 500 ? [1, 1.5, 2, 3, 4, 5, 6, 8] : perDecade > 80 || high < 30 * low ? [1, 2, 5] : [1];
  return logScale([low, high], [start, end], logTicks([low, high], steps, Math.ceil(20 / perDecade)));
}

function tickLabel(value) {
  return value !== 0 && (value < 1e-3 || value >= 1e4) ? value.toExponential(0).replace("+", "") : rounded(value);
}

// The labels under a plot. The last one has the unit, and is kept `room` pixels from the right edge.
export function bottomLabels(x, bottom, unit, room, format) {
  const text = (tick) => (tick === x.ticks.at(-1) ? `${format(tick)} ${unit}` : format(tick));
  return x.ticks.map((tick) => svgText(Math.min(x(tick), x.end + MARGIN.right - room), bottom + 15, text(tick)));
}

// Curves go in `inner`, which clips them.
export class Plot {
  constructor(svg, rangeHz, yRange, yScale, yLabel, yTicks) {
    svg.replaceChildren();
    const [width, height] = sizeOf(svg);
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    Object.assign(this, { svg, rangeHz, left, right, top, bottom });
    this.x = logAxis(rangeHz, [left, right]);
    this.y = yScale(yRange, [bottom, top]);
    if (yTicks) this.y.ticks = yTicks;
    for (const tick of this.x.ticks) this.upright(svg, tick, "rule");
    svg.append(...bottomLabels(this.x, bottom, "Hz", 22, tickLabel), ...leftAxis(this.x, this.y, yLabel, 11, tickLabel));
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    this.inner = shape(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    shape(svg, "rect", { ...box, class: "frame" });
  }

  upright(parent, hz, kind = "") {
    shape(parent, "line", { class: kind, x1: this.x(hz), x2: this.x(hz), y1: this.top, y2: this.bottom });
  }

  pixels(frequency, values) {
    return frequency.map((hz, index) => [this.x(hz), Math.max(this.y(values[index]), -5000)]);
  }

  line(frequency, values, kind, parent = this.inner) {
    return shape(parent, "path", { class: kind, d: trace(this.pixels(frequency, values)) });
  }

  // Upright markers, as [frequency, label], in place of the earlier ones.
  mark(markers) {
    this.markers?.remove();
    this.markers = shape(this.svg, "g", { "pointer-events": "none" });
    for (const [hz, label] of markers.filter(([hz]) => hz >= this.rangeHz[0] && hz <= this.rangeHz[1])) {
      this.upright(this.markers, hz, "marker");
      this.markers.append(svgText(this.x(hz), this.top - 5, label, "middle", { class: "marker-label" }));
    }
  }
}
