// The three components of the record, with its windows.

import { leastBy, linearScale, rounded, svgText, trace } from "common.js";
import { bottomLabels, MARGIN, sizeOf } from "review/axes.js";
import { fillLegend, shape } from "review/dom.js";

const TOP = 8;
const BAR = 5;

function fillCounts(legend, { verdicts, values, survey }) {
  const entries = survey.verdicts.map((name) => {
    const count = verdicts.filter((verdict) => verdict === name).length;
    const label = { used: `${count === 1 ? "window" : "windows"} of ${rounded(values.window_s, 4)} s used`, review: "rejected by you" }[name];
    return count && [name, `${count} ${label ?? `rejected: ${name}`}`];
  });
  fillLegend(legend, entries);
}

// Returns a function from a pixel across to the number of the window there.
export function drawWaveform(svg, legend, { stored, station }) {
  const { starts_s: starts, waveform, oriented } = station.plots;
  const length = station.values.window_s;
  fillCounts(legend, station);
  svg.replaceChildren();
  const [width, height] = sizeOf(svg);
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const minutes = linearScale(waveform.span_s.map((seconds) => seconds / 60), [left, right]);
  const x = (seconds) => minutes(seconds / 60);
  const across = x(length) - x(0);
  starts.forEach((start, index) => {
    const verdict = station.verdicts[index];
    const group = shape(svg, "g", { class: `window ${verdict}`, "data-window": index });
    const place = { x: x(start), width: Math.max(across - 1.5, 0.8 * across), y: TOP };
    shape(group, "rect", { ...place, class: "shade", height: bottom - TOP });
    shape(group, "rect", { ...place, height: BAR });
    shape(group, "title", {}, `${start} s: ${verdict === "review" ? "rejected by you" : verdict}`);
  });
  const half = (bottom - TOP - BAR) / 6;
  const xOfColumn = linearScale([-0.5, stored.waveform[0].length - 0.5], [left, right]);
  [...(oriented ? "ZNE" : "Z12")].forEach((name, row) => {
    const middle = TOP + BAR + (2 * row + 1) * half;
    const pixelsOf = (levels) => levels.map((level, i) => [xOfColumn(i), middle - 0.9 * level * half]);
    const [lows, highs] = stored.waveform.slice(2 * row, 2 * row + 2).map(pixelsOf);
    shape(svg, "path", { class: "trace", d: `${trace([...highs, ...lows.reverse()])}Z` });
    svg.append(svgText(left - 6, middle + 4, name, "end"));
  });
  svg.append(...bottomLabels(minutes, bottom, "min", 24, (tick) => rounded(tick, 5)));
  return (pixel) => {
    const offCentre = (index) => Math.abs(pixel - x(starts[index] + length / 2));
    const nearest = leastBy([...starts.keys()], offCentre);
    return offCentre(nearest) <= across / 2 + 1 ? nearest : undefined;
  };
}
