// The words and tables beside the plots.

import { byId } from "common.js";
import { element, rounded } from "review/dom.js";
import { isNear } from "review/station.js";

const MOST_CANDIDATES = 4;

const signed = (value) => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(1);

function describePeak(station, peak) {
  if (!peak) return "";
  const { f1_hz, a1 } = station.values;
  const scatter = peak.scatterHz ? ` ± ${rounded(peak.scatterHz, 2)}` : "";
  const f1 = f1_hz && !station.hasOtherBounds ? ` · f1 ${rounded(f1_hz)} Hz, A1 ${rounded(a1)}` : "";
  return `f0 ${rounded(peak.hz, 4)}${scatter} Hz, A0 ${rounded(peak.height)}${f1}`;
}

// The run's doubts and notes are about its own pick, and go when the user picks another.
function fillRemarks(station, view) {
  const list = byId("remarks");
  list.replaceChildren();
  if (!station.hasOtherBounds) {
    for (const doubt of station.doubts) element(list, "li", "doubt", doubt);
    station.notes.forEach((note, index) => element(list, "li", index || station.values?.f0_hz ? "" : "doubt", note));
  }
  if (view?.isEstimate) element(list, "li", "", "The next run gives this f0. It works out the other figures anew.");
  if (station.hasOtherWindows && view.stored.windows.size < station.verdicts.length) {
    element(list, "li", "", "This page lacks some windows' curves, so the mean may not follow until then.");
  }
}

function fillCriteria(station, peak) {
  const body = byId("sesame").tBodies[0];
  body.replaceChildren();
  byId("sesame").hidden = !peak;
  if (!peak) return;
  Object.entries(station.survey.criteria).forEach(([name, words], index) => {
    const [value, limit, passed] = peak.criteria[index];
    const row = element(body, "tr");
    const label = element(row, "td");
    element(label, "span", "number-of", name[0].toUpperCase() + name.at(-1));
    label.append(words);
    for (const number of [value, limit]) element(row, "td", "number", rounded(number));
    const verdict = passed === null ? "–" : passed ? "pass" : "fail";
    element(row, "td", verdict, verdict);
  });
  const score = (criteria) => `${criteria.filter((one) => one[2]).length} of ${criteria.filter((one) => one[2] !== null).length}`;
  const scale = station.values.ratio === "power" ? ", as an amplitude ratio" : "";
  const scores = `Reliable: ${score(peak.criteria.slice(0, 3))}. Clear: ${score(peak.criteria.slice(3))}.`;
  byId("sesame-caption").textContent = `SESAME at ${rounded(peak.hz)} Hz${scale}\n${scores}`;
}

// The likeliest candidates, each with the points that make up its score.
export function fillCandidates(station, view, onChoose) {
  const body = byId("candidates").tBodies[0];
  const rank = (one) => one.chance + one.score / 1000 + isNear(one.hz, station.f0Hz);
  const shown = (view?.candidates ?? []).sort((a, b) => rank(b) - rank(a)).slice(0, MOST_CANDIDATES).sort((a, b) => a.hz - b.hz);
  body.replaceChildren();
  byId("candidates").hidden = !shown.length;
  for (const { hz, score, chance, points } of shown) {
    const row = element(body, "tr", isNear(hz, station.f0Hz) ? "chosen" : "");
    element(element(row, "td"), "button", "", rounded(hz)).addEventListener("click", () => onChoose(hz));
    element(row, "td", "number", signed(score));
    element(row, "td", "number", `${Math.round(100 * chance)} %`);
    const parts = Object.entries(points).sort(([, a], [, b]) => b - a);
    const listed = (some) => some.map(([name, value]) => `${name}\u00a0${signed(value)}`).join(", ");
    element(row, "td", "muted", listed(parts.filter(([, value]) => Math.abs(value) >= 1)));
    row.title = listed([["start", station.survey.start_score], ...parts]);
  }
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
  const body = byId("sensitivity").tBodies[0];
  body.replaceChildren();
  byId("sensitivity-panel").hidden = !sensitivity;
  for (const trial of sensitivity ?? []) {
    const row = element(body, "tr");
    for (const value of Object.values(trial)) {
      const isNumber = row.cells.length >= 2 && typeof value !== "string";
      element(row, "td", isNumber ? "number" : "", value ?? "–");
    }
  }
}
