// Scales, and axes against frequency, drawn as SVG at the size that the page gives them.

import { rounded, shape } from "review/dom.js";

export const MARGIN = { left: 58, right: 10, top: 18, bottom: 20 };

// A window that is being resized can be smaller than the margins for a moment.
export function sizeOf(svg) {
  const { width, height } = svg.getBoundingClientRect();
  return [Math.max(width, 200), Math.max(height, 80)];
}

export function linearScale([low, high], [from, to], mostTicks = 7) {
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  const rough = (high - low) / mostTicks;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.ceil(low / step);
  scale.ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  scale.invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return scale;
}

export function logScale([low, high], pixels) {
  const decades = linearScale([Math.log10(low), Math.log10(high)], pixels);
  const scale = (value) => decades(Math.log10(value));
  const perDecade = Math.abs(decades(1) - decades(0));
  const steps = perDecade > 500 ? [1, 1.5, 2, 3, 4, 5, 6, 8] : perDecade > 80 || high < 30 * low ? [1, 2, 5] : [1];
  scale.ticks = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += Math.ceil(20 / perDecade)) {
    scale.ticks.push(...steps.map((step) => step * 10 ** power).filter((tick) => tick >= low * 0.999 && tick <= high * 1.001));
  }
  scale.invert = (pixel) => 10 ** decades.invert(pixel);
  return scale;
}

function tickLabel(value) {
  return value !== 0 && (value < 1e-3 || value >= 1e4) ? value.toExponential(0).replace("+", "") : rounded(value);
}

// Curves go in `inner`, which clips them.
export class Plot {
  constructor(svg, rangeHz, yRange, yScale, yLabel, yTicks) {
    svg.replaceChildren();
    const [width, height] = sizeOf(svg);
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    Object.assign(this, { svg, rangeHz, left, right, top, bottom });
    this.x = logScale(rangeHz, [left, right]);
    this.y = yScale(yRange, [bottom, top]);
    for (const tick of this.x.ticks) {
      this.upright(svg, tick, "grid");
      const isLast = tick === this.x.ticks.at(-1);
      const place = { x: Math.min(this.x(tick), width - 22), y: bottom + 15, "text-anchor": "middle" };
      shape(svg, "text", place, tickLabel(tick) + (isLast ? " Hz" : ""));
    }
    for (const tick of yTicks ?? this.y.ticks) {
      shape(svg, "line", { class: "grid", x1: left, x2: right, y1: this.y(tick), y2: this.y(tick) });
      shape(svg, "text", { x: left - 6, y: this.y(tick) + 4, "text-anchor": "end" }, tickLabel(tick));
    }
    shape(svg, "text", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    this.inner = shape(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    shape(svg, "rect", { ...box, class: "frame" });
  }

  upright(parent, hz, kind = "") {
    shape(parent, "line", { class: kind, x1: this.x(hz), x2: this.x(hz), y1: this.top, y2: this.bottom });
  }

  trace(frequency, values) {
    const pixel = (value) => Math.max(this.y(value), -5000).toFixed(1);
    return frequency.map((hz, index) => `${this.x(hz).toFixed(1)},${pixel(values[index])}`);
  }

  line(frequency, values, kind, parent = this.inner) {
    return shape(parent, "path", { class: kind, d: `M${this.trace(frequency, values).join("L")}` });
  }

  // Upright markers, as [frequency, label], in place of the earlier ones.
  mark(markers) {
    this.markers?.remove();
    this.markers = shape(this.svg, "g", { "pointer-events": "none" });
    for (const [hz, label] of markers.filter(([hz]) => hz >= this.rangeHz[0] && hz <= this.rangeHz[1])) {
      this.upright(this.markers, hz, "marker");
      shape(this.markers, "text", { class: "marker-label", x: this.x(hz), y: this.top - 5, "text-anchor": "middle" }, label);
    }
  }
}
