// The curves of all the listed stations in one plot, coloured by f0.

import { extent, linearScale, rounded } from "common.js";
import { logAxis, Plot } from "review/axes.js";
import { rampColour, shape } from "review/dom.js";
import { F0_RAMP } from "review/map.js";
import { unpackMean } from "review/packing.js";
import { interpolate } from "review/peak.js";

const POINTS = 350;

// As amplitude ratios, with few enough points for thousands of stations.
function sketchOf(station) {
  if (!station.sketch) {
    const { frequency, mean } = unpackMean(station.plots);
    const isKept = (_, i) => i % Math.ceil(frequency.length / POINTS) === 0;
    station.sketch = [frequency.filter(isKept), mean.filter(isKept).map((value) => value ** (1 / station.plots.method.exponent))];
  }
  return station.sketch;
}

export function drawSurvey(svg, caption, view, rangeHz, isLog, listed, onChoose) {
  const current = view.station;
  const stations = [...listed.filter((one) => one.plots && !one.pick.rejected && one !== current), current];
  const picked = stations.filter((one) => one.f0Hz);
  const heightOf = (one) => interpolate(one.f0Hz, ...sketchOf(one));
  const [low, highest] = extent(picked.map((one) => one.f0Hz));
  const high = Math.max(highest, 1.2 * low);
  const colourOf = ({ f0Hz }) => (f0Hz ? rampColour(F0_RAMP.slice(0, -1), Math.log(f0Hz / low) / Math.log(high / low)) : "#a9b6c2");
  const tallest = picked.map(heightOf).sort((a, b) => a - b)[Math.floor(0.9 * (picked.length - 1))] ?? 1;
  const top = Math.max(3, 1.4 * tallest);
  const colours = picked.length ? `, coloured by f0 from ${rounded(low)} Hz (purple) to ${rounded(high)} Hz (green)` : "";
  caption.textContent = `${stations.length} of the stations in the list${colours}. Click a curve to go to its station.`;
  const plot = new Plot(svg, rangeHz, isLog ? [0.2, 3 * top] : [0, top], isLog ? logAxis : linearScale, "H/V amplitude ratio");
  for (const one of stations) {
    const group = shape(plot.inner, "g", { class: one === current ? "current" : "", style: `--key: ${colourOf(one)}` });
    plot.line(...sketchOf(one), "", group);
    if (one.f0Hz) shape(group, "circle", { cx: plot.x(one.f0Hz), cy: plot.y(heightOf(one)), r: 3.5 });
    shape(group, "title", {}, one.name);
    group.addEventListener("click", () => onChoose(one));
  }
  return plot;
}
