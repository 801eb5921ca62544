// The H/V plot: the curves, and over them the pick.

import { extent, linearScale, range, rounded, trace } from "common.js";
import { logAxis, Plot } from "review/axes.js";
import { fillLegend, shape } from "review/dom.js";
import { unpackMean } from "review/packing.js";
import { interpolate, within } from "review/peak.js";
import { isNear } from "review/station.js";

// High enough for every peak in view, but not for the wind's rise, which would flatten them.
function ceiling(view, rangeHz) {
  const { frequency, mean, spread } = view.curve;
  const at = (hz) => interpolate(hz, frequency, mean);
  const spikesHz = frequency.filter((hz, i) => hz > 0.2 && mean[i] > 2 * Math.max(at(hz / 1.25), at(hz * 1.25)));
  const lowestPeakHz = Math.min(...view.peaksHz, ...spikesHz, view.peak?.hz ?? Infinity);
  const lowestHz = Math.max(rangeHz[0], lowestPeakHz < Infinity ? Math.min(lowestPeakHz / 1.2, 1) : 0.3);
  const shown = within(frequency, Math.min(lowestHz, rangeHz[1] / 2), rangeHz[1]);
  return Math.max(3, 1.15 * extent(shown.map((i) => mean[i] * Math.min(spread?.[i] ?? 1, 1.6)))[1]);
}

function windowKind(verdict = "used") {
  return verdict === "used" || verdict === "review" ? verdict : "rejected";
}

export function drawRatio(svg, legend, view, rangeHz, isLog, neighbours) {
  const { station, stored } = view;
  const { frequency, mean, spread, withoutHum } = view.curve;
  const kinds = new Set([...stored.windows.keys()].map((index) => windowKind(station.verdicts[index])));
  // The legend comes first, because the plot takes the height that it leaves.
  fillLegend(legend, [
    ["mean", "mean"],
    spread && ["spread", "±1 σ"],
    kinds.has("used") && ["used", "windows"],
    kinds.has("rejected") && ["rejected", "rejected"],
    withoutHum && ["without-hum", "without hum"],
    station.plots.method.placing === "gaussian" && ["gaussian", "Gaussian"],
    ...neighbours.map((one, rank) => [`neighbour-${rank}`, one.name]),
  ]);
  const [least, most] = extent(mean.filter((_, i) => frequency[i] >= rangeHz[0] / 1.2 && frequency[i] <= rangeHz[1] * 1.2).concat(1));
  const heights = isLog ? [least / 1.5, most * 2] : [0, ceiling(view, rangeHz)];
  const plot = new Plot(svg, rangeHz, heights, isLog ? logAxis : linearScale, `H/V ${station.values.ratio} ratio`);
  for (const [index, row] of stored.windows) {
    plot.line(stored.coarse, row, windowKind(station.verdicts[index])).dataset.window = index;
  }
  if (spread) {
    const [upper, lower] = [1, -1].map((sign) => plot.pixels(frequency, mean.map((value, i) => value * spread[i] ** sign)));
    shape(plot.inner, "path", { class: "spread", d: `${trace([...upper, ...lower.reverse()])}Z` });
  }
  neighbours.forEach(({ plots }, rank) => {
    const theirs = unpackMean(plots);
    const power = station.plots.method.exponent / plots.method.exponent;
    plot.line(theirs.frequency, theirs.mean.map((value) => value ** power), `neighbour neighbour-${rank}`);
  });
  if (withoutHum) plot.line(frequency, withoutHum, "without-hum");
  plot.line(frequency, mean, "mean");
  plot.pickLayer = shape(plot.inner, "g", {});
  return plot;
}

function drawBounds(plot, fit, withBell) {
  const layer = plot.pickLayer;
  const [from, to, height] = [plot.x(fit.low_hz), plot.x(fit.high_hz), plot.bottom - plot.top];
  shape(layer, "rect", { class: "between", x: from, width: to - from, y: plot.top, height });
  if (withBell) {
    const sigmas = range(-70, 70).map((i) => i / 20).filter((z) => fit.mean_hz + z * fit.sigma_hz > 0);
    const bell = sigmas.map((z) => fit.height * Math.exp(-0.5 * z * z));
    plot.line(sigmas.map((z) => fit.mean_hz + z * fit.sigma_hz), bell, "gaussian", layer);
  }
  for (const [side, hz] of [["low", fit.low_hz], ["high", fit.high_hz]]) {
    const handle = shape(layer, "g", { class: "handle", "data-side": side });
    plot.upright(handle, hz);
    shape(handle, "rect", { class: "grip", x: plot.x(hz) - 3, width: 6, y: plot.top + 8, height: 22, rx: 3 });
    shape(handle, "rect", { class: "reach", x: plot.x(hz) - 7, width: 14, y: plot.top, height });
  }
}

export function drawPick(plot, view) {
  const { peak, station } = view;
  const dot = (hz, height, kind) => {
    const place = { cx: plot.x(hz), cy: Math.max(plot.y(height), plot.top + 5), r: kind ? 6 : 4 };
    shape(shape(plot.pickLayer, "circle", { class: `peak ${kind}`, ...place }), "title", {}, `${rounded(hz)} Hz`);
  };
  plot.pickLayer.replaceChildren();
  if (peak) drawBounds(plot, peak.fit, station.plots.method.placing === "gaussian");
  for (const hz of view.peaksHz.filter((hz) => !(Math.abs(hz / peak?.hz - 1) < 0.1))) {
    dot(hz, view.heightAt(hz), isNear(hz, station.suggested_hz) ? "suggested" : "");
  }
  if (peak) dot(peak.hz, peak.height, "chosen");
  const f1Hz = station.hasOtherBounds ? undefined : station.values.f1_hz;
  plot.mark([[peak?.hz, "f0"], [f1Hz, "f1"]]);
}
