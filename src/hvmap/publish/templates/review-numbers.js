"use strict";
// Unpacking, the Gaussian fit and picks.csv. Nothing here touches the page.

function bytesOf(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
}

function floats(text) {
  return Array.from(new Float32Array(bytesOf(text)));
}

// The inverse of `_packed` in review.py: rows of `length` values each.
function unpack(packed, length) {
  if (!packed) return [];
  const levels = new (packed.bytes === 2 ? Uint16Array : Uint8Array)(bytesOf(packed.data));
  const values = Array.from(levels, (level) => Math.exp(packed.low + level * packed.step));
  return Array.from({ length: values.length / length }, (_, row) => values.slice(row * length, (row + 1) * length));
}

function unpackCurves(plots) {
  const frequency = floats(plots.frequency);
  const coarse = floats(plots.coarse);
  return {
    frequency,
    coarse,
    mean: unpack(plots.mean, frequency.length)[0],
    spread: unpack(plots.spread, frequency.length)[0],
    withoutHum: unpack(plots.without_hum, frequency.length)[0],
    spectra: unpack(plots.spectra, coarse.length),
    azimuthal: unpack(plots.azimuthal, coarse.length),
    used: unpack(plots.window_curves.used, coarse.length),
    rejected: unpack(plots.window_curves.rejected, coarse.length),
  };
}

function interpolate(x, xs, ys) {
  const after = xs.findIndex((value) => value >= x);
  if (after <= 0) return after === 0 ? ys[0] : ys.at(-1);
  return ys[after - 1] + ((ys[after] - ys[after - 1]) * (x - xs[after - 1])) / (xs[after] - xs[after - 1]);
}

// The same sums as `moment_fit` in spectra/gaussian.py, so that --picks gives the f0 shown here.
function momentFit(frequency, curve, bounds) {
  const low = Math.max(bounds[0], frequency[0]);
  const high = Math.min(bounds[1], frequency.at(-1));
  const inside = frequency.flatMap((hz, index) => (hz > low && hz < high ? [[hz, curve[index]]] : []));
  const points = [[low, interpolate(low, frequency, curve)], ...inside, [high, interpolate(high, frequency, curve)]];
  const masses = points.map(([, value], i) => (value * ((points[i + 1]?.[0] ?? high) - (points[i - 1]?.[0] ?? low))) / 2);
  const sum = (weight) => masses.reduce((total, mass, i) => total + mass * weight(points[i][0]), 0);
  const area = sum(() => 1);
  const mean = sum((hz) => hz) / area;
  const sigma = Math.sqrt(sum((hz) => (hz - mean) ** 2) / area);
  return { mean_hz: mean, sigma_hz: sigma, height: area / (sigma * Math.sqrt(2 * Math.PI)), low_hz: low, high_hz: high };
}

function rounded(value, digits = 3) {
  return value == null ? "–" : String(Number(value.toPrecision(digits)));
}

function csvCell(text) {
  // A spreadsheet would run a name that starts like a formula; hvmap takes the apostrophe off again.
  const safe = /^['\s]*[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text;
  return /^[\w.]*$/.test(safe) ? safe : `"${safe.replaceAll('"', '""')}"`;
}

function picksCsv(stations) {
  const rows = stations
    .filter(({ pick }) => pick.bounds_hz || pick.rejected)
    .map(({ name, pick }) => [csvCell(name), ...(pick.bounds_hz ?? ["", ""]), pick.rejected].join(","));
  return ["station,low_hz,high_hz,rejected", ...rows, ""].join("\n");
}
