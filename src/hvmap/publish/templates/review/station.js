// The stations, and what the user's pick makes of one's curve and peak. Nothing here touches the page.

import { clamp, leastBy, significant, sum } from "common.js";
import { unpackCurves } from "review/packing.js";
import { boundsAround, interpolate, peakBetween, search, smoothedCurve } from "review/peak.js";
import { assess, scatterHz } from "review/sesame.js";

// An accepted f0 stays accepted while it moves by less than this part.
const SAME_PICK = 0.05;
const LEAST_SHOWN_SCORE = -4;

export const isNear = (hz, otherHz) => Math.abs(hz / otherHz - 1) < SAME_PICK;

export class Station {
  // `entry` is the run's result, and `survey` holds what all stations share.
  constructor(entry, survey) {
    Object.assign(this, entry, { survey, f0Hz: entry.values?.f0_hz, applied: structuredClone(entry.pick) });
    this.appliedVerdicts = Array.from(entry.plots?.verdicts ?? "", (digit) => survey.verdicts[digit]);
    this.verdicts = [...this.appliedVerdicts];
    this.restored = new Set(entry.plots?.restored);
  }

  get isAccepted() {
    return isNear(this.f0Hz, this.pick.accepted_hz);
  }

  get status() {
    if (this.pick.rejected) return "rejected";
    return this.isAccepted ? "accepted" : this.pick.bounds_hz ? "picked" : this.finding;
  }

  get hasOtherBounds() {
    return String(this.pick.bounds_hz) !== String(this.applied.bounds_hz);
  }

  get isMoved() {
    return this.hasOtherBounds || this.hasOtherWindows || Boolean(this.applied.f0_hz && !this.pick.f0_hz);
  }

  get hasOtherWindows() {
    return this.verdicts.some((verdict, index) => verdict !== this.appliedVerdicts[index]);
  }

  // A dead window has no curve to restore, and the last used one cannot go.
  setRejected(index, isRejected) {
    const [verdict, applied] = [this.verdicts[index], this.appliedVerdicts[index]];
    const isLast = this.verdicts.filter((one) => one === "used").length === 1;
    if (verdict === "dead" || (verdict === "used") !== isRejected || (isRejected && isLast)) return;
    this.verdicts[index] = !isRejected ? "used" : applied === "used" ? "review" : applied;
    if (applied !== "used" || this.plots.restored.includes(index)) this.restored[isRejected ? "delete" : "add"](index);
    const spans = (isListed) => this.plots.starts_s.filter((_, i) => isListed(i)).map((start) => [start, start + this.values.window_s]);
    this.pick.windows_s = spans((i) => this.verdicts[i] === "review");
    this.pick.restored_s = spans((i) => this.restored.has(i));
  }

  undo() {
    const byRules = (verdict, index) => (verdict === "review" ? "used" : this.plots.restored.includes(index) ? "transient" : verdict);
    this.verdicts = this.appliedVerdicts.map(byRules);
    this.restored.clear();
    this.pick = { bounds_hz: null, rejected: false, accepted_hz: null, windows_s: [], restored_s: [], f0_hz: null };
  }
}

// A window's coarse curve at the mean's frequencies, in logarithm, by a cubic spline (Catmull-Rom).
function refined(row, coarse, frequency) {
  const ln = row.map(Math.log);
  return frequency.map((hz) => {
    const i = clamp(search(coarse, hz), 1, coarse.length - 1);
    const t = Math.log(hz / coarse[i - 1]) / Math.log(coarse[i] / coarse[i - 1]);
    const [a, b, c, d] = [ln[i - 2] ?? ln[i - 1], ln[i - 1], ln[i], ln[i + 1] ?? ln[i]];
    return b + (t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))) / 2;
  });
}

// The station on show. Only it is unpacked, so that the page stays quick with thousands.
export class View {
  constructor(station) {
    this.station = station;
    this.stored = unpackCurves(station.plots);
    this.fineWindows = new Map();
    this.updateCurve();
  }

  fineWindow(index) {
    const { windows, coarse, frequency } = this.stored;
    if (!this.fineWindows.has(index)) this.fineWindows.set(index, refined(windows.get(index), coarse, frequency));
    return this.fineWindows.get(index);
  }

  // The run's lognormal mean and spread, with the windows that changed taken out or put back.
  updateCurve() {
    const { station, stored } = this;
    const { frequency } = stored;
    const changes = [...stored.windows.keys()]
      .filter((index) => station.verdicts[index] !== station.appliedVerdicts[index])
      .map((index) => [station.verdicts[index] === "used" ? 1 : -1, this.fineWindow(index)]);
    const before = station.values.windows;
    const count = before + sum(changes.map(([sign]) => sign));
    const moment = (i, power) => changes.reduce((total, [sign, row]) => total + sign * (row[i] - Math.log(stored.mean[i])) ** power, 0);
    const shifts = frequency.map((_, i) => (changes.length ? moment(i, 1) / count : 0));
    const shifted = (values) => values?.map((value, i) => value * Math.exp(shifts[i]));
    let spread = stored.spread;
    if (changes.length) {
      const squares = (i) => (before - 1) * Math.log(stored.spread?.[i] ?? 1) ** 2 + moment(i, 2) - count * shifts[i] ** 2;
      spread = count > 1 ? frequency.map((_, i) => Math.exp(Math.sqrt(Math.max(squares(i), 0) / (count - 1)))) : undefined;
    }
    const mean = shifted(stored.mean);
    const smoothed = smoothedCurve(frequency, mean, station.plots.method);
    this.curve = { frequency, mean, spread, smoothed, count, withoutHum: shifted(stored.withoutHum), windowS: station.values.window_s };
    this.updatePeak();
  }

  // What the run gave without the user's pick.
  get automaticHz() {
    const { applied, plots, values } = this.station;
    return applied.bounds_hz || applied.f0_hz ? plots.automatic_hz : values.f0_hz;
  }

  // The candidates that are worth a mark on the curve, in ascending frequency.
  get candidates() {
    const { plots, suggested_hz } = this.station;
    return plots.candidates.filter(({ hz, score, height }) => score > LEAST_SHOWN_SCORE || height > 4 || isNear(hz, suggested_hz));
  }

  get peaksHz() {
    return this.candidates.map(({ hz }) => hz);
  }

  heightAt(hz) {
    return interpolate(hz, this.curve.frequency, this.curve.withoutHum ?? this.curve.mean);
  }

  // The run's own figures while the pick is as the run had it; else they are worked out here.
  updatePeak() {
    const { station } = this;
    const { values, plots } = station;
    this.isEstimate = station.isMoved;
    this.peak = this.isEstimate
      ? this.estimatedPeak()
      : values.f0_hz && { hz: values.f0_hz, height: values.a0, scatterHz: values.f0_std_hz, fit: plots.gaussian, criteria: plots.criteria };
    station.f0Hz = this.peak?.hz;
  }

  // After a change by the user. The f0 on show goes into picks.csv, so that the next run gives just that.
  followPick() {
    const { pick, applied } = this.station;
    pick.f0_hz = applied.f0_hz;
    this.updateCurve();
    if (this.isEstimate) pick.f0_hz = this.peak?.hz ?? null;
  }

  estimatedPeak() {
    const { pick, plots, verdicts, survey } = this.station;
    const { candidates, method } = plots;
    const automatic = candidates.find(({ hz }) => isNear(hz, this.automaticHz));
    const bounds = pick.bounds_hz ?? automatic?.bounds ?? (this.automaticHz && boundsAround(this.curve.smoothed, this.automaticHz));
    if (!bounds) return undefined;
    const between = candidates.filter(({ hz }) => hz >= bounds[0] && hz <= bounds[1]);
    const candidate = between.find((one) => String(one.bounds) === String(bounds)) ?? leastBy(between, ({ height }) => -height);
    let curve = this.curve;
    if (candidate && curve.withoutHum) {
      curve = { ...curve, mean: curve.withoutHum, smoothed: smoothedCurve(curve.frequency, curve.withoutHum, method) };
    }
    const peak = peakBetween(curve, bounds, method);
    const isAsRun = !this.station.hasOtherWindows && (method.placing !== "gaussian" || candidate?.bounds === bounds);
    if (candidate && isAsRun) Object.assign(peak, { hz: candidate.hz, height: candidate.height });
    peak.hz = clamp(significant(peak.hz, 4), bounds[0], bounds[1]);
    const used = [...this.stored.windows.keys()].filter((index) => (verdicts[index] ?? "used") === "used");
    peak.scatterHz = scatterHz(curve.frequency, used.map((index) => this.fineWindow(index)), peak.hz);
    return { ...peak, criteria: assess(curve, peak, plots.method, survey.limits) };
  }
}
