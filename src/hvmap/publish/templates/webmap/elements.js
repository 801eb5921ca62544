// The map's canvases, panes, signs and notice.

const onPhone = matchMedia("(max-width: 720px), (max-height: 480px)");

function canvasOf(width, height) {
  // Kept off the graphics card, from which every canvas here would have to be read back.
  return html("canvas", { width, height }).getContext("2d", { willReadFrequently: true });
}

function pane(name, zIndex) {
  Object.assign(map.createPane(name).style, { zIndex, pointerEvents: "none" });
  return name;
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
