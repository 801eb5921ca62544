"use strict";
// The review page's plots, drawn as SVG at the size that the page gives them.

const MARGIN = { left: 58, right: 14, top: 18, bottom: 36 };
const AZIMUTH_RAMP = [[253, 246, 221], [244, 176, 92], [200, 74, 62], [74, 22, 84]];

function addShape(parent, tag, attributes, text) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  if (text !== undefined) shape.textContent = text;
  return parent.appendChild(shape);
}

// A window that is being resized can be narrower than the margins for a moment.
function widthOf(svg) {
  return Math.max(svg.getBoundingClientRect().width, 200);
}

function linearScale([low, high], [from, to]) {
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  const rough = (high - low) / 6;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.ceil(low / step);
  scale.ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  scale.invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return scale;
}

function logScale([low, high], pixels) {
  const decades = linearScale([Math.log10(low), Math.log10(high)], pixels);
  const scale = (value) => decades(Math.log10(value));
  const perDecade = Math.abs(decades(1) - decades(0));
  const steps = perDecade > 600 ? [1, 1.5, 2, 3, 4, 5, 6, 7, 8] : perDecade > 110 ? [1, 2, 5] : [1];
  scale.ticks = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += Math.ceil(22 / perDecade)) {
    scale.ticks.push(...steps.map((step) => step * 10 ** power).filter((tick) => tick >= low && tick <= high));
  }
  scale.invert = (pixel) => 10 ** decades.invert(pixel);
  return scale;
}

function tickLabel(value) {
  return value !== 0 && (value < 1e-3 || value >= 1e5) ? value.toExponential(0) : rounded(value);
}

// Axes against frequency. Curves go in `inner`, which clips them.
class Plot {
  constructor(svg, rangeHz, yRange, yScale, yLabel, yTicks) {
    svg.replaceChildren();
    const [width, height] = [widthOf(svg), svg.getBoundingClientRect().height];
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    Object.assign(this, { svg, rangeHz, left, right, top, bottom });
    this.x = logScale(rangeHz, [left, right]);
    this.y = yScale(yRange, [bottom, top]);
    for (const tick of this.x.ticks) {
      this.upright(svg, tick, "grid");
      addShape(svg, "text", { x: this.x(tick), y: bottom + 15, "text-anchor": "middle" }, tickLabel(tick));
    }
    for (const tick of yTicks ?? this.y.ticks) {
      addShape(svg, "line", { class: "grid", x1: left, x2: right, y1: this.y(tick), y2: this.y(tick) });
      addShape(svg, "text", { x: left - 6, y: this.y(tick) + 4, "text-anchor": "end" }, tickLabel(tick));
    }
    addShape(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Frequency (Hz)");
    addShape(svg, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    this.inner = addShape(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    addShape(svg, "rect", { ...box, class: "frame" });
  }

  upright(parent, hz, kind = "") {
    addShape(parent, "line", { class: kind, x1: this.x(hz), x2: this.x(hz), y1: this.top, y2: this.bottom });
  }

  trace(frequency, values) {
    const pixel = (value) => Math.max(this.y(value), -5000).toFixed(1);
    return frequency.map((hz, index) => `${this.x(hz).toFixed(1)},${pixel(values[index])}`);
  }

  line(frequency, values, kind, parent = this.inner) {
    addShape(parent, "path", { class: kind, d: `M${this.trace(frequency, values).join("L")}` });
  }

  mark(hz, label) {
    if (!(hz >= this.rangeHz[0] && hz <= this.rangeHz[1])) return;
    this.upright(this.inner, hz, "marker");
    addShape(this.svg, "text", { class: "marker-label", x: this.x(hz), y: this.top - 5, "text-anchor": "middle" }, label);
  }
}

function fillLegend(legend, entries) {
  const keys = entries.filter(Boolean);
  legend.replaceChildren(...keys.map(([className, textContent]) => Object.assign(document.createElement("span"), { className, textContent })));
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function fullRange({ frequency }) {
  return [frequency[0], frequency.at(-1)];
}

// High enough for every peak in view, but not for the wind's rise, which would flatten them.
function ratioCeiling({ frequency, mean, spread }, rangeHz, peakHz) {
  const highest = (low, high, values) => extent(values.filter((_, i) => frequency[i] >= low && frequency[i] <= high))[1];
  const upper = mean.map((value, i) => value * Math.min(spread?.[i] ?? 1, 1.6));
  const lowestHz = Math.max(rangeHz[0], Math.min(0.2, (peakHz ?? 1) / 1.2));
  return Math.max(3, 1.12 * highest(lowestHz, rangeHz[1], upper));
}

function drawRatio(svg, legend, curves, values, rangeHz) {
  const { frequency, coarse, mean, spread, withoutHum } = curves;
  const yRange = [0, ratioCeiling(curves, rangeHz, values.f0_hz)];
  const plot = new Plot(svg, rangeHz, yRange, linearScale, `H/V ${values.ratio} ratio`);
  for (const kind of ["rejected", "used"]) for (const row of curves[kind]) plot.line(coarse, row, kind);
  if (spread) {
    const upper = plot.trace(frequency, mean.map((value, i) => value * spread[i]));
    const lower = plot.trace(frequency, mean.map((value, i) => value / spread[i]));
    addShape(plot.inner, "path", { class: "spread", d: `M${[...upper, ...lower.reverse()].join("L")}Z` });
  }
  if (withoutHum) plot.line(frequency, withoutHum, "without-hum");
  plot.line(frequency, mean, "mean");
  plot.mark(values.f0_hz, "f0");
  plot.mark(values.f1_hz, "f1");
  plot.fitLayer = addShape(plot.inner, "g", {});
  fillLegend(legend, [
    ["mean", "mean"],
    spread && ["spread", "±1 σ"],
    curves.used.length && ["used", "windows"],
    curves.rejected.length && ["rejected", "rejected"],
    withoutHum && ["without-hum", "without hum"],
    ["gaussian", "Gaussian"],
  ]);
  return plot;
}

function drawFit(plot, fit) {
  const layer = plot.fitLayer;
  layer.replaceChildren();
  if (!fit) return;
  const [from, to, height] = [plot.x(fit.low_hz), plot.x(fit.high_hz), plot.bottom - plot.top];
  addShape(layer, "rect", { class: "between", x: from, width: to - from, y: plot.top, height });
  const sigmas = Array.from({ length: 141 }, (_, i) => (i - 70) / 20).filter((z) => fit.mean_hz + z * fit.sigma_hz > 0);
  const bell = sigmas.map((z) => fit.height * Math.exp(-0.5 * z * z));
  plot.line(sigmas.map((z) => fit.mean_hz + z * fit.sigma_hz), bell, "gaussian", layer);
  for (const [side, hz] of [["low", fit.low_hz], ["high", fit.high_hz]]) {
    const handle = addShape(layer, "g", { class: "handle", "data-side": side });
    plot.upright(handle, hz);
    addShape(handle, "rect", { class: "grip", x: plot.x(hz) - 4, width: 8, y: plot.top + 8, height: 24, rx: 3 });
    addShape(handle, "rect", { class: "reach", x: plot.x(hz) - 8, width: 16, y: plot.top, height });
  }
}

function drawSpectra(svg, legend, curves, station) {
  const [low, high] = extent(curves.spectra.flat());
  const isPower = station.values.ratio === "power";
  const unit = station.plots.corrected ? "m/s" : "counts";
  const density = isPower ? `Power ((${unit})²/Hz)` : `Amplitude (${unit}/√Hz)`;
  const yRange = [Math.max(low / 1.5, high / (isPower ? 1e10 : 1e5)), high * 1.5];
  const plot = new Plot(svg, fullRange(curves), yRange, logScale, station.plots.verdicts ? density : "Amplitude");
  ["horizontal", "vertical"].forEach((kind, row) => plot.line(curves.coarse, curves.spectra[row], kind));
  plot.mark(station.values.f0_hz, "f0");
  fillLegend(legend, [["horizontal", "horizontal"], ["vertical", "vertical"]]);
}

function drawWindows(svg, legend, station, verdictNames) {
  svg.replaceChildren();
  const { starts_s: starts, verdicts } = station.plots;
  const length = station.values.window_s;
  const x = linearScale([0, (starts.at(-1) + length) / 60], [MARGIN.left, widthOf(svg) - MARGIN.right]);
  const width = x(length / 60) - x(0);
  const counts = new Map();
  starts.forEach((start, index) => {
    const verdict = verdictNames[verdicts[index]];
    counts.set(verdict, (counts.get(verdict) ?? 0) + 1);
    const bar = addShape(svg, "rect", { class: verdict, x: x(start / 60), width: Math.max(width - 1, 0.8 * width), y: 4, height: 16 });
    addShape(bar, "title", {}, `${start} s: ${verdict}`);
  });
  addShape(svg, "text", { x: 0, y: 16 }, "Windows");
  for (const tick of x.ticks) addShape(svg, "text", { x: x(tick), y: 35, "text-anchor": "middle" }, tick ? rounded(tick) : "0 min");
  const label = (name) => `${counts.get(name)} ${name === "used" ? `used, ${rounded(length, 4)} s long` : `rejected: ${name}`}`;
  fillLegend(legend, verdictNames.map((name) => counts.has(name) && [name, label(name)]));
}

function rampColour(share) {
  const place = Math.min(Math.max(share, 0), 0.999) * (AZIMUTH_RAMP.length - 1);
  const [from, to] = AZIMUTH_RAMP.slice(Math.floor(place));
  return `rgb(${from.map((value, i) => Math.round(value + (to[i] - value) * (place % 1)))})`;
}

function drawAzimuthal(svg, caption, curves, values) {
  const { coarse, azimuthal } = curves;
  const plot = new Plot(svg, fullRange(curves), [0, 180], linearScale, "Azimuth (°)", [0, 45, 90, 135, 180]);
  const step = 180 / azimuthal.length;
  const lowestHz = Math.min(0.2, (values.f0_hz ?? 1) / 1.2, coarse.at(-1));
  const top = extent(azimuthal.flatMap((row) => row.filter((_, i) => coarse[i] >= lowestHz)))[1];
  [...azimuthal, azimuthal[0]].forEach((row, index) => {
    const cell = { y: plot.y((index + 0.5) * step), height: plot.y(0) - plot.y(step) + 1, "shape-rendering": "crispEdges" };
    row.forEach((value, i) => {
      const x = (plot.x(coarse[i - 1] ?? coarse[i]) + plot.x(coarse[i])) / 2;
      addShape(plot.inner, "rect", { ...cell, x, width: plot.x(coarse[i + 1] ?? coarse[i]) - x + 1, fill: rampColour(value / top) });
    });
  });
  const strongest = values.f0_hz ? ` At f0 it is highest along ${values.strongest_azimuth_deg}°, ${rounded(values.azimuth_contrast)} times its lowest.` : "";
  caption.textContent = `H/V by azimuth, from 0 (pale) to ${rounded(top)} (dark).${strongest}`;
}
