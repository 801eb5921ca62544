// Small helpers for the page's elements and numbers.

import { clamp, html, svg } from "common.js";

export function element(parent, tag, className = "", textContent = "") {
  return parent.appendChild(Object.assign(html(tag), { className, textContent }));
}

export function shape(parent, tag, attributes, text) {
  const added = svg(tag, attributes);
  if (text !== undefined) added.textContent = text;
  return parent.appendChild(added);
}

// Entries are [class, text]; false ones are left out.
export function fillLegend(legend, entries) {
  legend.replaceChildren();
  for (const [className, text] of entries.filter(Boolean)) element(legend, "span", className, text);
}

export function rounded(value, digits = 3) {
  return value == null ? "–" : String(Number(value.toPrecision(digits)));
}

export function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

export function leastBy(items, measure) {
  return items.reduce((best, item) => (best === undefined || measure(item) < measure(best) ? item : best), undefined);
}

// The colour at a share of the way along a list of [red, green, blue].
export function rampColour(ramp, share) {
  const place = clamp(share, 0, 0.999) * (ramp.length - 1);
  const [from, to] = ramp.slice(Math.floor(place));
  return `rgb(${from.map((value, i) => Math.round(value + (to[i] - value) * (place % 1)))})`;
}

export function pointerIn(plot, event) {
  const box = plot.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}
