// The words and tables beside the plots.

import { byId, html, rounded } from "common.js";
import { isNear } from "review/station.js";

const MOST_CANDIDATES = 4;

const signed = (value) => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(1);
const cell = (kind, ...contents) => html("td", { class: kind }, contents);
const fillTable = (id, rows) => byId(id).tBodies[0].replaceChildren(...rows);

function describePeak(station, peak) {
  if (!peak) return "";
  const { f1_hz, a1 } = station.values;
  const scatter = peak.scatterHz ? ` ± ${rounded(peak.scatterHz, 2)}` : "";
  const f1 = f1_hz && !station.hasOtherBounds ? ` · f1 ${rounded(f1_hz)} Hz, A1 ${rounded(a1)}` : "";
  return `f0 ${rounded(peak.hz, 4)}${scatter} Hz, A0 ${rounded(peak.height)}${f1}`;
}

// The run's doubts and notes are about its own pick, and go when the user picks another.
function fillRemarks(station, view) {
  const remarks = [];
  const add = (text, isDoubt) => remarks.push(html("li", { class: isDoubt ? "doubt" : "" }, text));
  if (!station.hasOtherBounds) {
    for (const doubt of station.doubts) add(doubt, true);
    station.notes.forEach((note, index) => add(note, index === 0 && !station.values?.f0_hz));
  }
  if (view?.isEstimate) add("The next run gives this f0. It works out the other figures anew.");
  if (station.hasOtherWindows && view.stored.windows.size < station.verdicts.length) {
    add("This page lacks some windows' curves, so the mean may not follow until then.");
  }
  byId("remarks").replaceChildren(...remarks);
}

function fillCriteria(station, peak) {
  byId("sesame").hidden = !peak;
  if (!peak) return fillTable("sesame", []);
  const rows = Object.entries(station.survey.criteria).map(([name, words], index) => {
    const [value, limit, passed] = peak.criteria[index];
    const label = cell("", html("span", { class: "number-of" }, name[0].toUpperCase() + name.at(-1)), words);
    const verdict = passed === null ? "–" : passed ? "pass" : "fail";
    return html("tr", {}, label, cell("number", rounded(value)), cell("number", rounded(limit)), cell(verdict, verdict));
  });
  fillTable("sesame", rows);
  const score = (criteria) => `${criteria.filter((one) => one[2]).length} of ${criteria.filter((one) => one[2] !== null).length}`;
  const scale = station.values.ratio === "power" ? ", as an amplitude ratio" : "";
  const scores = `Reliable: ${score(peak.criteria.slice(0, 3))}. Clear: ${score(peak.criteria.slice(3))}.`;
  byId("sesame-caption").textContent = `SESAME at ${rounded(peak.hz)} Hz${scale}\n${scores}`;
}

// The likeliest candidates, each with the points that make up its score.
export function fillCandidates(station, view, onChoose) {
  const rank = (one) => one.chance + one.score / 1000 + isNear(one.hz, station.f0Hz);
  const shown = (view?.candidates ?? []).sort((a, b) => rank(b) - rank(a)).slice(0, MOST_CANDIDATES).sort((a, b) => a.hz - b.hz);
  const listed = (some) => some.map(([name, value]) => `${name}\u00a0${signed(value)}`).join(", ");
  const rows = shown.map(({ hz, score, chance, points }) => {
    const parts = Object.entries(points).sort(([, a], [, b]) => b - a);
    return html(
      "tr",
      { class: isNear(hz, station.f0Hz) ? "chosen" : "", title: listed([["start", station.survey.start_score], ...parts]) },
      cell("", html("button", { click: () => onChoose(hz) }, rounded(hz))),
      cell("number", signed(score)),
      cell("number", `${Math.round(100 * chance)} %`),
      cell("muted", listed(parts.filter(([, value]) => Math.abs(value) >= 1))),
    );
  });
  byId("candidates").hidden = !rows.length;
  fillTable("candidates", rows);
}

export function fillPick(station, view) {
  const fit = view?.peak?.fit;
  byId("result").textContent = describePeak(station, view?.peak);
  byId("low").value = fit ? rounded(fit.low_hz, 4) : "";
  byId("high").value = fit ? rounded(fit.high_hz, 4) : "";
  byId("fit").textContent = fit ? `Gaussian ${rounded(fit.mean_hz, 4)} ± ${rounded(fit.sigma_hz)} Hz` : "";
  byId("suggestion").hidden = !station.suggested_hz || Boolean(station.pick.bounds_hz);
  byId("suggestion").firstChild.textContent = `Take the peak at ${rounded(station.suggested_hz)} Hz`;
  fillRemarks(station, view);
  fillCriteria(station, view?.peak);
}

export function fillSensitivity({ sensitivity }) {
  const valueCell = (value, column) => cell(column >= 2 && typeof value !== "string" ? "number" : "", String(value ?? "–"));
  const rowOf = (variant) => html("tr", {}, Object.values(variant).map(valueCell));
  byId("sensitivity-panel").hidden = !sensitivity;
  fillTable("sensitivity", sensitivity?.map(rowOf) ?? []);
}
