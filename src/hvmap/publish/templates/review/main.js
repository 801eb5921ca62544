// The review page: which station is on show, and what the mouse and the keys do to it.

import { byId, clamp, html, known, leastBy, listen, range, significant } from "common.js";
import { fillCandidates, fillPick, fillSensitivity } from "review/details.js";
import { pointerIn } from "review/dom.js";
import { setBadge, StationList } from "review/list.js";
import { StationMap } from "review/map.js";
import { boundsAround, interpolate, peakBetween } from "review/peak.js";
import { isDecided, picksCsv } from "review/picks.js";
import { drawPick, drawRatio } from "review/ratio.js";
import { drawAzimuthal, drawSpectra, drawTime } from "review/spectra.js";
import { isNear, Station, View } from "review/station.js";
import { drawSurvey } from "review/survey.js";
import { drawWaveform } from "review/waveform.js";

const NARROWEST_BOUNDS = 1.01;
const DRAG_PIXELS = 4;
const SNAP_PIXELS = 10;
const ZOOM_STEP = 1.5;
const NARROWEST_VIEW = 1.3;

const survey = JSON.parse(byId("data").textContent);
const stations = survey.stations.map((entry) => new Station(entry, survey));
const list = new StationList(stations, show);
const map = new StationMap(stations, show);
let savedPicks = picksCsv(stations);
let current, view, neighbours, ratioPlot, spectraPlot, timePlot, windowAt, zoomedHz;

function show(station) {
  current = station;
  view = station.plots && new View(station);
  neighbours = byId("overlay").checked ? map.neighboursOf(station) : [];
  list.highlight(station);
  byId("name").title = byId("name").textContent = station.name;
  byId("plots").hidden = byId("controls").hidden = byId("help").hidden = !view;
  fillSensitivity(station);
  drawPanels();
}

function shownRangeHz() {
  const { frequency } = view.curve;
  const fit = byId("zoom").checked && view.peak?.fit;
  const [low, high] = fit ? [fit.low_hz / 2, fit.high_hz * 2] : (zoomedHz ?? [0, Infinity]);
  const rangeHz = [Math.max(frequency[0], low), Math.min(frequency.at(-1), high)];
  return rangeHz[0] < rangeHz[1] ? rangeHz : [frequency[0], frequency.at(-1)];
}

// The frequency `aboutHz` stays where it is. The range holds for the next stations too.
function zoomBy(factor, aboutHz) {
  if (!view) return;
  const shown = shownRangeHz();
  const centreHz = aboutHz ?? (current.f0Hz > shown[0] && current.f0Hz < shown[1] ? current.f0Hz : Math.sqrt(shown[0] * shown[1]));
  const [low, high] = shown.map((hz) => centreHz * (hz / centreHz) ** (1 / factor));
  if (high < NARROWEST_VIEW * low) return;
  zoomedHz = low <= view.curve.frequency[0] && high >= view.curve.frequency.at(-1) ? undefined : [low, high];
  byId("zoom").checked = false;
  drawPanels();
}

function zoomOut() {
  zoomedHz = undefined;
  byId("zoom").checked = false;
  drawPanels();
}

function onWheel(event) {
  event.preventDefault();
  zoomBy(ZOOM_STEP ** (-Math.sign(event.deltaY) / 2), ratioPlot.x.invert(pointerIn(event.currentTarget, event)[0]));
}

function drawPanels() {
  if (view) {
    const { waveform, spectra, azimuthal, windows } = view.stored;
    const [isSurvey, isLog] = [byId("all-curves").checked, byId("log").checked];
    const has = { ratio: true, windows: waveform.length, spectra: spectra.length, azimuthal: azimuthal.length, time: windows.size > 1 };
    for (const [name, its] of Object.entries(has)) byId(`${name}-panel`).hidden = isSurvey || !its;
    byId("survey-panel").hidden = !isSurvey;
    const panel = (name, draw, ...rest) => !byId(`${name}-panel`).hidden && draw(byId(name), byId(`${name}-legend`), view, ...rest);
    const rangeHz = shownRangeHz();
    fillPick(current, view);
    ratioPlot = panel("ratio", drawRatio, rangeHz, isLog, neighbours) || panel("survey", drawSurvey, rangeHz, isLog, list.listed, show);
    spectraPlot = panel("spectra", drawSpectra, rangeHz);
    timePlot = panel("time", drawTime, rangeHz);
    windowAt = panel("windows", drawWaveform);
    panel("azimuthal", drawAzimuthal, rangeHz);
  }
  showPick();
}

function showPick() {
  if (view && ratioPlot.pickLayer) drawPick(ratioPlot, view);
  for (const plot of view ? [spectraPlot, timePlot].filter(Boolean) : []) plot.mark([[view.peak?.hz, ""]]);
  fillCandidates(current, view, choosePeak);
  fillPick(current, view);
  setBadge(byId("status"), current);
  byId("accept").disabled = !current.f0Hz;
  byId("reset").disabled = !isDecided(current.pick);
  list.update(current);
  map.draw(current, neighbours);
  byId("tally").textContent = list.tally();
  byId("saved").textContent = picksCsv(stations) === savedPicks ? "" : "Changes not saved";
}

function step(by) {
  const station = list.after(current, by);
  if (station) show(station);
}

function decide(pick) {
  Object.assign(current.pick, pick);
  showPick();
  step(1);
}

// An f0 that was chosen with the neighbours' help must stay, even if their picks change.
function accept() {
  if (!current.f0Hz) return step(1);
  const hz = significant(current.f0Hz, 4);
  decide({ rejected: false, accepted_hz: hz, f0_hz: current.pick.f0_hz ?? (current.plots.is_picked ? hz : null) });
}

const reject = () => decide({ rejected: true, accepted_hz: null });

function undo() {
  current.undo();
  show(current);
}

function applyBounds(bounds) {
  Object.assign(current.pick, { bounds_hz: bounds, rejected: false, accepted_hz: null });
  view.followPick();
  showPick();
}

function setBounds(...ends) {
  const { frequency } = view.curve;
  const bounds = ends.map((hz) => significant(clamp(hz, frequency[0], frequency.at(-1)), 4));
  bounds.sort((a, b) => a - b);
  if (bounds[1] >= NARROWEST_BOUNDS * bounds[0]) applyBounds(bounds);
  else showPick();
}

// The peak that the run chose by itself needs no bounds.
function choosePeak(hz) {
  if (!view || !hz) return;
  const among = (wantedHz) => leastBy(current.plots.candidates.filter((one) => isNear(one.hz, wantedHz)), (one) => Math.abs(one.hz - wantedHz));
  const around = boundsAround(view.curve.smoothed, hz);
  const candidate = among(hz) ?? (around && among(peakBetween(view.curve, around, current.plots.method).hz));
  if (candidate && !current.applied.bounds_hz && isNear(candidate.hz, current.values.f0_hz)) applyBounds(null);
  else if (candidate) applyBounds(candidate.bounds);
  else if (around) setBounds(...around);
  drawPanels();
}

function stepPeak(by) {
  const peaksHz = by > 0 ? view?.peaksHz : view?.peaksHz.reverse();
  choosePeak(peaksHz?.find((hz) => !current.f0Hz || by * Math.log(hz / current.f0Hz) > 0.12));
}

function setRejected(indices, isRejected) {
  for (const index of indices) current.setRejected(index, isRejected);
  view.followPick();
  drawPanels();
}

const windowUnder = (event) => windowAt(pointerIn(byId("windows"), event)[0]);

function windowCurveAt(event) {
  const [x, y] = pointerIn(byId("ratio"), event);
  const { windows, coarse } = view.stored;
  const free = [...windows.keys()].filter((index) => (current.verdicts[index] ?? "dead") !== "dead");
  return leastBy(free, (index) => Math.abs(ratioPlot.y(interpolate(ratioPlot.x.invert(x), coarse, windows.get(index))) - y));
}

function pointAt(index) {
  for (const one of document.querySelectorAll(".pointed")) one.classList.remove("pointed");
  for (const one of document.querySelectorAll(`[data-window="${index}"]`)) one.classList.add("pointed");
}

function follow(svg, down, onMove, onEnd) {
  const ending = new AbortController();
  svg.setPointerCapture(down.pointerId);
  svg.addEventListener("pointermove", onMove, { signal: ending.signal });
  svg.addEventListener("pointerup", () => onEnd?.(), { signal: ending.signal });
  svg.addEventListener("lostpointercapture", () => ending.abort(), { signal: ending.signal });
}

// A click chooses a peak. In a drag one end stays put: the other bound, or the point where the drag began.
function onRatioDown(down) {
  const svg = byId("ratio");
  if (down.shiftKey) {
    const index = windowCurveAt(down);
    return index === undefined || setRejected([index], current.verdicts[index] === "used");
  }
  const [x] = pointerIn(svg, down);
  const side = down.target.closest(".handle")?.dataset.side;
  const anchorHz = side ? view.peak.fit[side === "low" ? "high_hz" : "low_hz"] : ratioPlot.x.invert(x);
  let hasMoved = false;
  const onMove = (move) => {
    hasMoved ||= Math.abs(move.clientX - down.clientX) >= DRAG_PIXELS;
    if (hasMoved) setBounds(anchorHz, ratioPlot.x.invert(pointerIn(svg, move)[0]));
  };
  const marked = view.peaksHz.find((hz) => Math.abs(ratioPlot.x(hz) - x) < SNAP_PIXELS);
  follow(svg, down, onMove, () => hasMoved || (side && !marked) || x < ratioPlot.left || choosePeak(marked ?? anchorHz));
}

// A drag does to every window that it crosses what the click did to the first.
function onWindowsDown(down) {
  let last = windowUnder(down);
  if (last === undefined) return;
  const isRejected = current.verdicts[last] === "used";
  setRejected([last], isRejected);
  follow(byId("windows"), down, (move) => {
    const index = windowUnder(move) ?? last;
    if (index !== last) setRejected(range(Math.min(index, last), Math.max(index, last)), isRejected);
    last = index;
  });
}

function typeBounds() {
  const ends = [byId("low").valueAsNumber, byId("high").valueAsNumber];
  if (ends.every(known)) setBounds(...ends);
}

function save() {
  savedPicks = picksCsv(stations);
  const href = URL.createObjectURL(new Blob([savedPicks], { type: "text/csv" }));
  html("a", { href, download: "picks.csv" }).click();
  byId("saved").textContent = "Saved. Run hvmap process again with --picks picks.csv";
}

const takeSuggestion = () => choosePeak(current.suggested_hz);
const KEYS = {
  arrowdown: () => step(1),
  n: () => step(1),
  arrowup: () => step(-1),
  p: () => step(-1),
  arrowleft: () => stepPeak(-1),
  arrowright: () => stepPeak(1),
  a: accept,
  r: reject,
  u: undo,
  s: takeSuggestion,
  z: () => byId("zoom").click(),
  l: () => byId("log").click(),
  v: () => byId("all-curves").click(),
  "+": () => zoomBy(ZOOM_STEP),
  "-": () => zoomBy(1 / ZOOM_STEP),
  0: zoomOut,
  b: () => byId("overlay").click(),
};

function onKey(event) {
  const key = event.key.toLowerCase();
  const isFree = !event.target.matches("input:not([type=checkbox]), select") && !event.altKey;
  const action = event.ctrlKey || event.metaKey ? key === "s" && save : isFree && KEYS[key];
  if (!action) return;
  event.preventDefault();
  action();
}

function onListChange(event) {
  list.arrange();
  if (event.target.matches("select")) event.target.blur();
  if (list.listed.length) show(list.listed[0]);
}

const ZOOMS = { "zoom-in": KEYS["+"], "zoom-out": KEYS["-"], "zoom-all": zoomOut };
const CLICKS = { accept, reject, reset: undo, next: () => step(1), suggestion: takeSuggestion, save, ...ZOOMS };
for (const [id, action] of Object.entries(CLICKS)) listen(id, "click", action);
for (const id of ["low", "high"]) listen(id, "change", typeBounds);
for (const id of ["search", "filter", "order"]) listen(id, "input", onListChange);
for (const id of ["zoom", "overlay", "log", "all-curves"]) listen(id, "change", () => show(current));
for (const id of ["ratio", "survey"]) listen(id, "wheel", onWheel, { passive: false });
for (const id of ["ratio", "windows"]) listen(id, "pointerleave", () => pointAt());
listen("search", "keydown", (event) => event.key === "Enter" && event.target.blur());
listen("ratio", "pointerdown", (event) => event.button === 0 && onRatioDown(event));
listen("ratio", "pointermove", (event) => pointAt(event.shiftKey ? windowCurveAt(event) : undefined));
listen("windows", "pointerdown", (event) => event.button === 0 && onWindowsDown(event));
listen("windows", "pointermove", (event) => pointAt(windowUnder(event)));
addEventListener("keydown", onKey);
addEventListener("resize", () => drawPanels());
// The plots are drawn in pixels, so they take the paper's size before the browser lays out its pages.
for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () => {
    document.body.classList.toggle("printing", type === "beforeprint");
    drawPanels();
  });
}
addEventListener("beforeunload", (event) => picksCsv(stations) !== savedPicks && event.preventDefault());
show(list.listed[0]);
