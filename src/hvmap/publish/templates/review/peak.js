// A peak between two bounds, by the steps of spectra/peaks.py and spectra/gaussian.py.

import { clamp, leastBy, range, sum } from "common.js";

const STEP = Math.LN10 / 200;
const OCTAVE = Math.round(Math.LN2 / STEP);
const TOP_ERRORS = 7;
const LARGEST_ERROR = 0.06;
// The Gaussian's bounds lie where the power ratio has fallen to a fifth.
const BOUNDS_DROP = Math.log(5) / 2;
const CLICK_REACH = 1.1;

// The first index whose value is not below x.
export function search(xs, x) {
  let [low, high] = [0, xs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (xs[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function interpolate(x, xs, ys) {
  const after = search(xs, x);
  if (after === 0 || after === xs.length) return ys[Math.min(after, xs.length - 1)];
  return ys[after - 1] + ((ys[after] - ys[after - 1]) * (x - xs[after - 1])) / (xs[after] - xs[after - 1]);
}

export function within(frequency, low, high) {
  return range(search(frequency, low), search(frequency, high * (1 + 1e-9)) - 1);
}

function topsAmong(indices, values) {
  return indices.filter((i) => values[i] > values[i - 1] && values[i] >= values[i + 1]);
}

export const highestTop = (indices, values) => leastBy(topsAmong(indices, values), (i) => -values[i]);

// ln of the amplitude ratio, lightly smoothed, at even steps of ln frequency.
export function smoothedCurve(frequency, mean, method) {
  const last = Math.max(Math.round(Math.log(frequency.at(-1) / frequency[0]) / STEP), 2);
  const hz = range(0, last).map((i) => frequency[0] * Math.exp(i * STEP));
  const ln = mean.map((value) => Math.log(value) / method.exponent);
  const even = hz.map((one) => {
    const cell = within(frequency, one / Math.exp(STEP / 2), one * Math.exp(STEP / 2));
    return cell.length > 1 ? sum(cell.map((i) => ln[i])) / cell.length : interpolate(one, frequency, ln);
  });
  const half = Math.round(3 * method.sigma_steps);
  const kernel = range(-half, half).map((i) => Math.exp(-0.5 * (i / method.sigma_steps) ** 2));
  const total = sum(kernel);
  const level = hz.map((_, i) => sum(kernel.map((w, k) => w * even[clamp(i + k - half, 0, last)])) / total);
  return { hz, level };
}

function centreHz({ hz, level }, flanks, top, error) {
  const floor = Math.max(level[top] - TOP_ERRORS * error, level[flanks[0]], level[flanks.at(-1)]);
  const weights = flanks.map((i) => Math.max(level[i] - floor, 0) * hz[i]);
  const centre = sum(weights.map((weight, k) => weight * hz[flanks[k]])) / sum(weights) || hz[top];
  const near = flanks.filter((i) => level[i] >= level[top] - 0.7 * error);
  return clamp(centre, hz[near[0]] / Math.exp(STEP / 2), hz[near.at(-1)] * Math.exp(STEP / 2));
}

function momentFit(frequency, curve, bounds) {
  const [low, high] = [Math.max(bounds[0], frequency[0]), Math.min(bounds[1], frequency.at(-1))];
  const nodes = [low, ...frequency.filter((hz) => hz > low && hz < high), high];
  const masses = nodes.map((hz, i) => (interpolate(hz, frequency, curve) * ((nodes[i + 1] ?? high) - (nodes[i - 1] ?? low))) / 2);
  const moment = (weight) => sum(masses.map((mass, i) => mass * weight(nodes[i])));
  const area = moment(() => 1);
  const mean = moment((hz) => hz) / area;
  const sigma = Math.sqrt(moment((hz) => (hz - mean) ** 2) / area);
  return { mean_hz: mean, sigma_hz: sigma, height: area / (sigma * Math.sqrt(2 * Math.PI)), low_hz: low, high_hz: high };
}

function gaussianPeak({ frequency, mean }, fit, method) {
  const top = method.exponent === 2 ? within(frequency, fit.mean_hz - fit.sigma_hz / 2, fit.mean_hz + fit.sigma_hz / 2) : [];
  const heights = [interpolate(fit.mean_hz, frequency, mean), ...top.map((i) => mean[i])];
  return { hz: fit.mean_hz, height: sum(heights) / heights.length, fit };
}

// {hz, height, fit} of a curve that has a frequency, a mean and a `smoothed` copy of it.
export function peakBetween(curve, bounds, method) {
  const { frequency, mean, smoothed } = curve;
  const fit = momentFit(frequency, mean, bounds);
  const { hz, level } = smoothed;
  const top = highestTop(within(hz, ...bounds), level);
  if (method.placing === "gaussian" || top === undefined) return gaussianPeak(curve, fit, method);
  const error = Math.min(method.noise_at_1_hz ? method.noise_at_1_hz / Math.sqrt(hz[top]) : 0.04, LARGEST_ERROR);
  const [first, last] = [-1, 1].map((step) => {
    let i = top;
    const isInside = (next) => hz[next] >= bounds[0] && hz[next] <= bounds[1] && level[next] <= level[top];
    while (level[i] > level[top] - TOP_ERRORS * error && isInside(i + step)) i += step;
    return i;
  });
  const summit = leastBy(within(frequency, hz[first], hz[last]), (i) => -mean[i]);
  const height = summit === undefined ? interpolate(hz[top], frequency, mean) : mean[summit];
  const placed = method.placing === "centre" ? centreHz(smoothed, range(first, last), top, error) : frequency[summit];
  return { hz: placed ?? hz[top], height, fit };
}

// Bounds, at equal heights on its two flanks, of the peak that a click at this frequency means.
export function boundsAround({ hz, level }, clickedHz) {
  let top = highestTop(within(hz, clickedHz / CLICK_REACH, clickedHz * CLICK_REACH), level);
  top ??= leastBy(topsAmong(range(0, hz.length - 1), level), (i) => Math.abs(Math.log(hz[i] / clickedHz)));
  if (top === undefined) return null;
  const sides = [-1, 1].map((step) => {
    const side = [];
    for (let i = top + step; level[i] <= level[top] && side.length < OCTAVE; i += step) side.push(i);
    return side;
  });
  const floor = Math.max(level[top] - BOUNDS_DROP, ...sides.map((side) => Math.min(...side.map((i) => level[i]))));
  return sides.map((side) => hz[side.find((i) => level[i] <= floor)]);
}
