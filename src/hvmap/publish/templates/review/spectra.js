// The spectra of the components, and H/V by time and by azimuth, on the frequency axis of the H/V plot.

import { extent, html, linearScale, rounded } from "common.js";
import { logAxis, Plot } from "review/axes.js";
import { fillLegend, rampColour, shape } from "review/dom.js";
import { within } from "review/peak.js";

const RATIO_RAMP = [[253, 246, 221], [244, 176, 92], [200, 74, 62], [74, 22, 84]];

export function drawSpectra(svg, legend, { stored, station }, rangeHz) {
  const { coarse, spectra } = stored;
  const { corrected, oriented, waveform } = station.plots;
  const kinds = spectra.length === 3 ? ["vertical", "north", "east"] : ["vertical", "horizontal"];
  const names = oriented === false ? ["vertical", "first horizontal", "second horizontal"] : kinds;
  fillLegend(legend, kinds.map((kind, row) => [kind, names[row]]));
  // The anti-alias filter's fall, at the very top, would use up the height.
  const shown = within(coarse, rangeHz[0] / 1.1, Math.min(1.1 * rangeHz[1], 0.8 * coarse.at(-1)));
  const [low, high] = extent(spectra.flatMap((row) => (shown.length ? shown.map((i) => row[i]) : row)));
  const label = waveform ? `${corrected ? "m/s" : "counts"}/√Hz` : "Amplitude";
  const plot = new Plot(svg, rangeHz, [Math.max(low / 1.5, high / 1e5), high * 1.5], logAxis, label);
  kinds.forEach((kind, row) => plot.line(coarse, spectra[row], kind));
  return plot;
}

export function drawAzimuthal(svg, caption, { stored, station }, rangeHz) {
  const [{ coarse, azimuthal }, { values }] = [stored, station];
  const lowestHz = Math.min(0.2, (values.f0_hz ?? 1) / 1.2, coarse.at(-1));
  const top = extent(azimuthal.flatMap((row) => row.filter((_, i) => coarse[i] >= lowestHz)))[1];
  const strongest = values.f0_hz
    ? ` At ${rounded(values.f0_hz)} Hz it is highest along ${values.strongest_azimuth_deg}°, ${rounded(values.azimuth_contrast)} times its lowest.`
    : "";
  caption.textContent = `H/V from 0 (pale) to ${rounded(top)} (dark).${strongest}`;
  const plot = new Plot(svg, rangeHz, [0, 180], linearScale, "Azimuth (°)", [0, 45, 90, 135, 180]);
  const step = 180 / azimuthal.length;
  paintRows(plot, coarse, top, [...azimuthal, azimuthal[0]].map((row, index) => [(index - 0.5) * step, (index + 0.5) * step, row]));
}

// Each window's own H/V, from the start of the record downwards. A rejected window is faint.
export function drawTime(svg, caption, { stored, station, peak, curve }, rangeHz) {
  const { starts_s: starts, window_curves: { stride } } = station.plots;
  const length = starts ? station.values.window_s / 60 : 1;
  const rows = [...stored.windows].map(([index, row]) => {
    const start = starts ? starts[index] / 60 : index;
    return [start, start + stride * length, row, (station.verdicts[index] ?? "used") !== "used"];
  });
  const top = 1.4 * (peak?.height ?? Math.max(2, extent(within(curve.frequency, 0.5, Infinity).map((i) => curve.mean[i]))[1]));
  const faint = rows.some((row) => row[3]) ? " Rejected windows are faint." : "";
  caption.textContent = `Each window's H/V, from 0 (pale) to ${rounded(top, 2)} (dark).${faint}`;
  const downwards = (range, [bottom, upper]) => linearScale(range, [upper, bottom], 4);
  const plot = new Plot(svg, rangeHz, [rows[0][0], rows.at(-1)[1]], downwards, starts ? "Time (min)" : "Window");
  paintRows(plot, stored.coarse, top, rows);
  return plot;
}

// Rows are [from, to, values, isFaint]. They are painted as one picture, as they have too many cells for shapes.
function paintRows(plot, frequency, top, rows) {
  const [width, height] = [plot.right - plot.left, plot.bottom - plot.top];
  const canvas = html("canvas", { width, height });
  const pen = canvas.getContext("2d");
  const across = frequency.map((hz) => plot.x(hz) - plot.left);
  const edges = [across[0], ...across.map((x, i) => (x + (across[i + 1] ?? x)) / 2)].map(Math.round);
  for (const [from, to, values, isFaint] of rows) {
    const [upper, lower] = extent([from, to].map((value) => Math.round(plot.y(value) - plot.top)));
    pen.globalAlpha = isFaint ? 0.3 : 1;
    values.forEach((value, i) => {
      pen.fillStyle = rampColour(RATIO_RAMP, value / top);
      pen.fillRect(edges[i], upper, edges[i + 1] - edges[i], lower - upper);
    });
  }
  shape(plot.inner, "image", { x: plot.left, y: plot.top, width, height, href: canvas.toDataURL() });
}
