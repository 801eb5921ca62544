// What the review page and the web map both use. The review page imports it as a module. The web map's scripts
// share one scope, so its page takes this file without the word that exports each name.

// Numbers

export const known = Number.isFinite;
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
export const significant = (value, digits) => Number(value.toPrecision(digits));
export const rounded = (value, digits = 3) => (value == null ? "–" : String(significant(value, digits)));
export const lengthText = (metres) => (metres >= 1000 ? `${rounded(metres / 1000)} km` : `${rounded(metres)} m`);

// The least and the greatest of the known values.
export function extent(values) {
  const widen = ([low, high], value) => (known(value) ? [Math.min(low, value), Math.max(high, value)] : [low, high]);
  return values.reduce(widen, [Infinity, -Infinity]);
}

export function leastBy(items, measure) {
  return items.reduce((best, item) => (best === undefined || measure(item) < measure(best) ? item : best), undefined);
}

export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

// Elements

export const byId = (id) => document.getElementById(id);
export const listen = (id, type, listener, options) => byId(id).addEventListener(type, listener, options);

// An attribute that is a function becomes a listener. Children may be nested in lists, and false ones are left out.
// Text always goes in as text, never as markup.
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Plots

export function svgText(x, y, text, anchor = "middle", attributes = {}) {
  return svg("text", { x, y, "text-anchor": anchor, ...attributes }, text);
}

// SVG path data through [x, y] pixels, broken wherever one is unknown.
export function trace(pixels) {
  const command = (i) => (known(pixels[i - 1]?.[1]) ? "L" : "M");
  return pixels.map(([x, y], i) => (known(y) ? `${command(i)}${x.toFixed(1)} ${y.toFixed(1)}` : "")).join("");
}

export function linearTicks([low, high], most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((size) => size * decade).find((size) => (high - low) / size <= most);
  return range(Math.ceil(low / step), Math.floor(high / step)).map((n) => significant(n * step, 8));
}

// Each of `steps`, such as [1, 2, 5], times the powers of ten. The ends may have been rounded.
export function logTicks([low, high], steps, decadesApart = 1) {
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += decadesApart) {
    ticks.push(...steps.map((step) => Number(`${step}e${power}`)));
  }
  return ticks.filter((tick) => tick >= 0.999 * low && tick <= 1.001 * high);
}

// A scale is a function from a value to a pixel. It also holds its inverse, its ticks and the pixels of its ends.
export function linearScale([low, high], [start, end], mostTicks = 7) {
  const scale = (value) => start + ((value - low) / (high - low)) * (end - start);
  const invert = (pixel) => low + ((pixel - start) / (end - start)) * (high - low);
  return Object.assign(scale, { invert, start, end, ticks: linearTicks([low, high], mostTicks) });
}

export function logScale(limits, pixels, ticks) {
  const decades = linearScale(limits.map(Math.log10), pixels);
  const scale = (value) => decades(Math.log10(value));
  return Object.assign(scale, decades, { invert: (pixel) => 10 ** decades.invert(pixel), ticks });
}

// The lines across a plot at the ticks of `y`, their labels, and the title that stands `titleX` from the left.
export function leftAxis(x, y, title, titleX = 8, format = String) {
  const lines = y.ticks.map((tick) => [
    svg("line", { class: "rule", x1: x.start - 3, x2: x.end, y1: y(tick), y2: y(tick) }),
    svgText(x.start, y(tick), format(tick), "end", { dx: "-0.5em", dy: "0.35em" }),
  ]);
  const transform = `translate(${titleX} ${(y.start + y.end) / 2}) rotate(-90)`;
  return [...lines.flat(), svg("text", { transform, "text-anchor": "middle" }, title)];
}
