// The inverse of the packing in publish/review.py.

import { bytesOf } from "common.js";

function inRows(values, length) {
  return Array.from({ length: values.length / length }, (_, row) => values.slice(row * length, (row + 1) * length));
}

function unpack(packed, length) {
  if (!packed) return [];
  const levels = new (packed.bytes === 2 ? Uint16Array : Uint8Array)(bytesOf(packed.data).buffer);
  return inRows(Array.from(levels, (level) => Math.exp(packed.low + level * packed.step)), length);
}

const floats = (text) => Array.from(new Float32Array(bytesOf(text).buffer));

export function unpackMean(plots) {
  const frequency = floats(plots.frequency);
  return { frequency, mean: unpack(plots.mean, frequency.length)[0] };
}

export function unpackCurves(plots) {
  const { frequency, mean } = unpackMean(plots);
  const coarse = floats(plots.coarse);
  const rows = unpack(plots.window_curves, coarse.length);
  const levels = plots.waveform ? Array.from(new Int8Array(bytesOf(plots.waveform.data).buffer), (level) => level / 127) : [];
  return {
    frequency,
    mean,
    coarse,
    spread: unpack(plots.spread, frequency.length)[0],
    withoutHum: unpack(plots.without_hum, frequency.length)[0],
    spectra: unpack(plots.spectra, coarse.length),
    azimuthal: unpack(plots.azimuthal, coarse.length),
    // By the window's number. A very long record brings only some of its windows' curves.
    windows: new Map(rows.map((row, index) => [index * plots.window_curves.stride, row])),
    waveform: levels.length ? inRows(levels, levels.length / 6) : [],
  };
}
