// The review page: which station is on show, and what the mouse and the keys do to it.

import { fillPick, fillSensitivity } from "review/details.js";
import { byId, leastBy, pointerIn } from "review/dom.js";
import { setBadge, StationList } from "review/list.js";
import { StationMap } from "review/map.js";
import { boundsAround, interpolate } from "review/peak.js";
import { isDecided, picksCsv } from "review/picks.js";
import { drawPick, drawRatio } from "review/ratio.js";
import { drawAzimuthal, drawSpectra } from "review/spectra.js";
import { Station, View } from "review/station.js";
import { drawWaveform } from "review/waveform.js";

const NARROWEST_BOUNDS = 1.01;
const DRAG_PIXELS = 4;
const SNAP_PIXELS = 10;

const survey = JSON.parse(byId("data").textContent);
const stations = survey.stations.map((entry) => new Station(entry, survey));
const list = new StationList(stations, show);
const map = new StationMap(stations, show);
let savedPicks = picksCsv(stations);
let current, view, neighbours, ratioPlot, spectraPlot, windowAt;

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
  return [Math.max(frequency[0], fit ? fit.low_hz / 2 : 0), Math.min(frequency.at(-1), fit ? fit.high_hz * 2 : Infinity)];
}

function drawPanels() {
  if (view) {
    const { waveform, spectra, azimuthal } = view.stored;
    const rows = { windows: waveform, spectra, azimuthal };
    for (const [name, its] of Object.entries(rows)) byId(`${name}-panel`).hidden = !its.length;
    const panel = (name, draw, ...rest) => !byId(`${name}-panel`).hidden && draw(byId(name), byId(`${name}-legend`), view, ...rest);
    const rangeHz = shownRangeHz();
    fillPick(current, view);
    ratioPlot = panel("ratio", drawRatio, rangeHz, neighbours);
    spectraPlot = panel("spectra", drawSpectra, rangeHz);
    windowAt = panel("windows", drawWaveform);
    panel("azimuthal", drawAzimuthal, rangeHz);
  }
  showPick();
}

function showPick() {
  if (view) drawPick(ratioPlot, view);
  if (view && spectraPlot) spectraPlot.mark([[view.peak?.hz, ""]]);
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

const accept = () => (current.f0Hz ? decide({ rejected: false, accepted_hz: Number(current.f0Hz.toPrecision(4)) }) : step(1));
const reject = () => decide({ rejected: true, accepted_hz: null });

function undo() {
  current.undo();
  show(current);
}

function applyBounds(bounds) {
  Object.assign(current.pick, { bounds_hz: bounds, rejected: false, accepted_hz: null });
  view.updatePeak();
  showPick();
}

function setBounds(...ends) {
  const { frequency } = view.curve;
  const bounds = ends.map((hz) => Number(Math.min(Math.max(hz, frequency[0]), frequency.at(-1)).toPrecision(4)));
  bounds.sort((a, b) => a - b);
  if (bounds[1] >= NARROWEST_BOUNDS * bounds[0]) applyBounds(bounds);
  else showPick();
}

// The peak that the rules chose needs no bounds.
function choosePeak(hz) {
  const bounds = view && hz && boundsAround(view.curve.outline, hz);
  if (!bounds) return;
  if (Math.abs(Math.log(Math.sqrt(bounds[0] * bounds[1]) / view.automaticHz)) < 0.05 || hz === view.automaticHz) applyBounds(null);
  else setBounds(...bounds);
  drawPanels();
}

function stepPeak(by) {
  const peaksHz = by > 0 ? view?.peaksHz : view?.peaksHz.reverse();
  choosePeak(peaksHz?.find((hz) => !current.f0Hz || by * Math.log(hz / current.f0Hz) > 0.12));
}

function setRejected(indices, isRejected) {
  for (const index of indices) current.setRejected(index, isRejected);
  view.updateCurve();
  drawPanels();
}

function windowCurveAt(event) {
  const [x, y] = pointerIn(byId("ratio"), event);
  const { windows, coarse } = view.stored;
  const free = [...windows.keys()].filter((index) => ["used", "review"].includes(current.verdicts[index]));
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
  const indexAt = (event) => windowAt(pointerIn(byId("windows"), event)[0]);
  let last = indexAt(down);
  if (last === undefined) return;
  const isRejected = current.verdicts[last] !== "review";
  setRejected([last], isRejected);
  follow(byId("windows"), down, (move) => {
    const index = indexAt(move) ?? last;
    if (index !== last) setRejected(Array.from({ length: Math.abs(index - last) + 1 }, (_, i) => Math.min(index, last) + i), isRejected);
    last = index;
  });
}

function typeBounds() {
  const ends = [byId("low").valueAsNumber, byId("high").valueAsNumber];
  if (ends.every(Number.isFinite)) setBounds(...ends);
}

function save() {
  savedPicks = picksCsv(stations);
  const href = URL.createObjectURL(new Blob([savedPicks], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "picks.csv" }).click();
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

const CLICKS = { accept, reject, reset: undo, next: () => step(1), suggestion: takeSuggestion, save };
for (const [id, action] of Object.entries(CLICKS)) byId(id).addEventListener("click", action);
for (const id of ["low", "high"]) byId(id).addEventListener("change", typeBounds);
for (const id of ["search", "filter", "order"]) byId(id).addEventListener("input", onListChange);
for (const id of ["zoom", "overlay"]) byId(id).addEventListener("change", () => show(current));
for (const id of ["ratio", "windows"]) byId(id).addEventListener("pointerleave", () => pointAt());
byId("search").addEventListener("keydown", (event) => event.key === "Enter" && event.target.blur());
byId("ratio").addEventListener("pointerdown", (event) => event.button === 0 && onRatioDown(event));
byId("ratio").addEventListener("pointermove", (event) => pointAt(event.shiftKey ? windowCurveAt(event) : undefined));
byId("windows").addEventListener("pointerdown", (event) => event.button === 0 && onWindowsDown(event));
byId("windows").addEventListener("pointermove", (event) => pointAt(windowAt(pointerIn(byId("windows"), event)[0])));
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
