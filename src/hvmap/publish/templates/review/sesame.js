// The SESAME (2004) criteria, as `assess` in spectra/sesame.py. Each is [value, limit, passed].

import { extent, sum } from "common.js";
import { highestTop, interpolate, within } from "review/peak.js";

const PEAK_REACH = 1.5;

const judged = (value, limit, test) => [value, limit, value == null || limit == null ? null : test()];
const above = (value, limit) => judged(value, limit, () => value > limit);
const below = (value, limit) => judged(value, limit, () => value < limit);

function peakNear(frequency, values, f0) {
  const inner = within(frequency, f0 / PEAK_REACH, f0 * PEAK_REACH).slice(1, -1);
  return frequency[highestTop(inner, values)];
}

// The standard deviation of the windows' own peaks, or null.
export function scatterHz(frequency, windows, f0) {
  const peaks = windows.map((row) => peakNear(frequency, row, f0)).filter(Boolean);
  if (peaks.length < 2) return null;
  const mean = sum(peaks) / peaks.length;
  return Math.sqrt(sum(peaks.map((hz) => (hz - mean) ** 2)) / (peaks.length - 1));
}

export function assess({ frequency, mean, spread, count, windowS }, peak, method, limits) {
  const toAmplitude = (value) => value ** (1 / method.exponent) / method.rock_level;
  const [amplitude, a0, f0] = [mean.map(toAmplitude), toAmplitude(peak.height), peak.hz];
  const between = (values, low, high, start) => extent([start, ...within(frequency, low, high).map((i) => values[i])]);
  let [atPeak, nearby, shift] = [null, null, null];
  if (spread) {
    const factor = spread.map((value) => value ** (1 / method.exponent));
    atPeak = interpolate(f0, frequency, factor);
    nearby = between(factor, f0 / 2, 2 * f0, atPeak)[1];
    const peaks = [-1, 1].map((sign) => peakNear(frequency, amplitude.map((value, i) => value * factor[i] ** sign), f0));
    shift = 100 * Math.max(...peaks.map((hz) => (hz ? Math.abs(hz / f0 - 1) : 0.5)));
  }
  const group = limits.edges_hz.filter((edge) => edge <= f0).length;
  return [
    above(f0, windowS ? 10 / windowS : null),
    above(windowS && count ? windowS * count * f0 : null, 200),
    below(nearby, f0 > 0.5 ? 2 : 3),
    below(between(amplitude, f0 / 4, f0, a0)[0], a0 / 2),
    below(between(amplitude, f0, 4 * f0, a0)[0], a0 / 2),
    above(a0, 2),
    below(shift, 5),
    below(peak.scatterHz, limits.epsilon[group] * f0),
    below(atPeak, limits.theta[group]),
  ];
}
