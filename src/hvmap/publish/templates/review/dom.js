// Small helpers for the page's elements and colours.

import { clamp, html, svg } from "common.js";

export const shape = (parent, tag, attributes, ...children) => parent.appendChild(svg(tag, attributes, ...children));

// Entries are [class, text]; false ones are left out.
export function fillLegend(legend, entries) {
  legend.replaceChildren(...entries.filter(Boolean).map(([kind, text]) => html("span", { class: kind }, text)));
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
