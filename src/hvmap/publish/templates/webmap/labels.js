// Places the names and contour values that fit in the present view without touching each other.

const SLOT_PIXELS = 4,
  LINE_HEIGHT = 13;

const boxAround = ({ x, y }, width, height) =>
  L.bounds([x - width / 2, y - height / 2], [x + width / 2, y + height / 2]);

/** Which parts of the view are taken: at first, those under the map's controls. */
class Room {
  constructor() {
    this.size = map.getSize();
    this.columns = Math.ceil(this.size.x / SLOT_PIXELS) + 1;
    this.taken = new Uint8Array(this.columns * (Math.ceil(this.size.y / SLOT_PIXELS) + 1));
    for (const control of map.getContainer().querySelectorAll(".leaflet-control")) this.block(boxOf(control));
  }

  /** The slots under a box; null if it leaves the view. */
  slots({ min, max }) {
    if (min.x < 0 || min.y < 0 || max.x > this.size.x || max.y > this.size.y) return null;
    const [left, right, top, bottom] = [min.x, max.x, min.y, max.y].map(edge =>
      Math.floor(edge / SLOT_PIXELS),
    );
    const slots = [];
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) slots.push(row * this.columns + column);
    }
    return slots;
  }

  block(box) {
    this.slots(box)?.forEach(slot => (this.taken[slot] = 1));
  }

  claim(centre, width, height) {
    const slots = this.slots(boxAround(centre, width, height));
    if (!slots || slots.some(slot => this.taken[slot])) return false;
    slots.forEach(slot => (this.taken[slot] = 1));
    return true;
  }
}

class Labels {
  /** `writeAll(labels)` places the labels, the most important first, over the colours of `picture`. */
  constructor(writeAll, picture) {
    Object.assign(this, { writeAll, picture, pane: pane("labels") });
    this.group = L.layerGroup().addTo(map);
    this.ruler = canvasOf(1, 1);
    this.ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;
    map.on("moveend", () => this.refresh());
  }

  /** Once, however many changes ask for it together. */
  refresh() {
    this.pending ??= Promise.resolve().then(() => this.write());
  }

  write() {
    this.pending = null;
    this.group.clearLayers();
    this.room = new Room();
    this.writeAll(this);
  }

  widthOf(text) {
    return this.ruler.measureText(text).width + 6;
  }

  /** Light on dark ground and dark on light. The halo is a shade of the ground, so that it does not glare. */
  put(point, text, kind, angle = 0) {
    const reach = L.point(Math.cos(angle), Math.sin(angle)).multiplyBy(this.widthOf(text) / 3);
    const [, behind] = [point.subtract(reach), point, point.add(reach)]
      .map(probe => this.picture.colourAt(map.containerPointToLatLng(probe)) ?? "#ffffff")
      .sort((a, b) => lightness(a) - lightness(b));
    const halo = channels(behind).map(level => (isDark(behind) ? 0.6 * level : 0.4 * level + 153));
    const style = `--halo: rgb(${halo}); rotate: ${angle}rad`;
    const element = html("span", { class: `label ${kind} ${isDark(behind) ? "light" : ""}`, style }, text);
    sign(map.containerPointToLatLng(point), element, { pane: this.pane }).addTo(this.group);
    return true;
  }

  /** The name of an area, in spaced capitals, if there is room for it. */
  region(latlng, name) {
    const centre = map.latLngToContainerPoint(latlng);
    return this.room.claim(centre, 1.35 * this.widthOf(name), LINE_HEIGHT) && this.put(centre, name, "region");
  }

  /** On the first free side of a point. */
  beside(point, text, kind, gap) {
    const width = this.widthOf(text),
      across = width / 2 + gap,
      up = LINE_HEIGHT / 2 + gap;
    const sides = [
      [across, 0],
      [-across, 0],
      [0, -up],
      [0, up],
    ].map(shift => point.add(shift));
    const free = sides.find(centre => this.room.claim(centre, width, LINE_HEIGHT));
    return Boolean(free) && this.put(free, text, kind);
  }

  /** Along a line, on stretches that are nearly straight, at least `spacing` pixels apart. */
  along(paths, text, kind, spacing) {
    const width = this.widthOf(text),
      placed = [];
    for (const path of paths) {
      for (const [start, end] of stretches(path, width + 8, kind === "river" ? 0.6 : 0.94)) {
        const centre = start.add(end).divideBy(2);
        if (placed.some(other => other.distanceTo(centre) < spacing)) continue;
        const angle = Math.atan((end.y - start.y) / (end.x - start.x));
        const [cos, sin] = [Math.cos(angle), Math.abs(Math.sin(angle))];
        if (!this.room.claim(centre, width * cos + LINE_HEIGHT * sin, width * sin + LINE_HEIGHT * cos))
          continue;
        this.put(centre, text, kind, angle);
        placed.push(centre);
      }
    }
  }
}

/** The ends of each piece in view that is `length` pixels long and nearly straight, from the middle on. */
function stretches(path, length, straightness) {
  const view = L.bounds([0, 0], map.getSize()),
    marks = [];
  let previous,
    ahead = 0;
  for (const vertex of path) {
    const point = map.project(vertex).subtract(map.getPixelBounds().min),
      span = previous?.distanceTo(point) ?? 0;
    if (span && L.bounds(previous, point).intersects(view)) {
      for (; ahead < span; ahead += length / 2) {
        marks.push(previous.add(point.subtract(previous).multiplyBy(ahead / span)));
      }
      ahead -= span;
    }
    previous = point;
  }
  const found = marks
    .slice(2)
    .map((end, i) => [marks[i], end])
    .filter(([start, end]) => {
      const chord = start.distanceTo(end);
      return view.contains(start) && chord > straightness * length && chord < 1.01 * length;
    });
  const middle = found.length >> 1;
  return [...found.slice(middle), ...found.slice(0, middle).reverse()];
}
