// The map's canvases, panes, signs and notice.

const onPhone = matchMedia("(max-width: 720px), (max-height: 480px)");
// From the bottom up. They lie between Leaflet's image overlays, at a z-index of 400, and its markers.
const PANES = ["relief", "stipple", "contours", "water", "context", "buildings", "points", "labels", "section"];

function canvasOf(width, height) {
  // Kept off the graphics card, from which every canvas here would have to be read back.
  return html("canvas", { width, height }).getContext("2d", { willReadFrequently: true });
}

/** The address of an image with these 32-bit pixels, row by row. */
function imageUrl(pixels, width) {
  const image = new ImageData(new Uint8ClampedArray(pixels.buffer), width);
  const context = canvasOf(width, image.height);
  context.putImageData(image, 0, 0);
  return context.canvas.toDataURL();
}

function pane(name) {
  const element = map.getPane(name) ?? map.createPane(name);
  Object.assign(element.style, { zIndex: 401 + PANES.indexOf(name), pointerEvents: "none" });
  return name;
}

/** As a control, an element lies on the map but takes its own clicks. */
function addControl(element, position) {
  L.DomEvent.disableClickPropagation(element);
  return Object.assign(L.control({ position }), { onAdd: () => element }).addTo(map);
}

/** Where an element lies, in the map's pixels. */
function boxOf(element) {
  const { left, top, right, bottom } = element.getBoundingClientRect(),
    { x, y } = byId("view").getBoundingClientRect();
  return L.bounds([left - x, top - y], [right - x, bottom - y]);
}

/** A marker that is only looked at, centred on its place. */
function sign(latlng, element, options = {}) {
  const icon = L.divIcon({ html: element, className: "sign", iconSize: [0, 0] });
  return L.marker(latlng, { icon, interactive: false, keyboard: false, ...options });
}

let noticeTimer;

/** A line over the map. With `seconds` 0 it stays until the next. */
function tell(text, seconds = 6) {
  clearTimeout(noticeTimer);
  byId("notice").textContent = text;
  if (text && seconds) noticeTimer = setTimeout(() => tell(""), 1000 * seconds);
}
