// Paints the grid as an image overlay in Web Mercator.

const PICTURE_PIXELS = 2e6,
  MOST_PIXELS_PER_CELL = 64,
  PIXELS_PER_STRIDE = 16;

/** Where a value lies on its layer's ramp, from 0 to 1. */
function shareOf({ low, high, logarithmic }, value) {
  const share = logarithmic
    ? Math.log(Math.max(value, low) / low) / Math.log(high / low)
    : (value - low) / (high - low);
  return clamp(share, 0, 1);
}

function colourIndex(layer, value) {
  if (layer.classes) return layer.classes.findLastIndex(({ code }) => code <= value);
  return Math.min(Math.floor(shareOf(layer, value) * layer.colours.length), layer.colours.length - 1);
}

const colourOf = (layer, value) => layer.colours[colourIndex(layer, value)];
const channels = colour => [1, 3, 5].map(start => parseInt(colour.slice(start, start + 2), 16));
const lightness = colour => dot(channels(colour), [0.299, 0.587, 0.114]);
const isDark = colour => lightness(colour) < 125;
const pixelsOf = colours =>
  new Uint32Array(Uint8Array.from(colours.flatMap(c => [...channels(c), 255])).buffer);

class Picture {
  constructor() {
    const { x, y } = ground.box.getSize();
    const cellSize = ground.cellM / Math.cos((ground.bounds.getCenter().lat * Math.PI) / 180);
    const pixelSize = Math.max(
      Math.sqrt((x * y) / PICTURE_PIXELS),
      cellSize / MOST_PIXELS_PER_CELL,
      (x + y) / 8000,
    );
    this.width = Math.ceil(x / pixelSize);
    this.cells = this.cellsOfPixels(this.width, Math.ceil(y / pixelSize));
    this.opacity = 1;
  }

  /** The projection is worked out every few pixels; between them it is as good as straight. */
  cellsOfPixels(width, height) {
    const stride = clamp(width >> 6, 1, PIXELS_PER_STRIDE),
      cells = new Int32Array(width * height);
    const knots = Array.from({ length: Math.ceil(width / stride) + 1 }, (_, knot) =>
      chebyshev((2 * knot * stride + 1) / width - 1, ground.row.length),
    );
    for (let y = 0; y < height; y++) {
      const series = ground.seriesAlong(1 - (2 * y + 1) / height);
      const [columns, rows] = series.map(terms => knots.map(knot => dot(terms, knot)));
      for (let x = 0; x < width; x++) {
        const knot = (x / stride) | 0,
          share = x / stride - knot;
        cells[y * width + x] = ground.cellOf(
          columns[knot] + share * (columns[knot + 1] - columns[knot]),
          rows[knot] + share * (rows[knot + 1] - rows[knot]),
        );
      }
    }
    return cells;
  }

  /** The address of an image in which `indexOf(cell)` picks one of `colours`, or -1 to leave the cell clear. */
  paint(colours, indexOf) {
    const { cells } = this,
      palette = pixelsOf(colours);
    // Shifted by one, so that cell -1, off the grid, is clear too.
    const painted = new Uint32Array(ground.width * ground.height + 1);
    for (let cell = 0; cell < painted.length - 1; cell++) {
      const index = indexOf(cell);
      if (index >= 0) painted[cell + 1] = palette[index];
    }
    const pixels = new Uint32Array(cells.length);
    for (let i = 0; i < pixels.length; i++) pixels[i] = painted[cells[i] + 1];
    return imageUrl(pixels, this.width);
  }

  show(title, colours, indexOf) {
    const url = this.paint(colours, indexOf);
    this.colourOfCell = cell => (ground.value(":water", cell) === 1 ? WATER : colours[indexOf(cell)]);
    if (this.overlay) this.overlay.setUrl(url);
    else this.overlay = L.imageOverlay(url, ground.bounds, { opacity: this.opacity }).addTo(map);
    this.overlay.getElement().alt = title;
  }

  /** The overlay of shaded relief, if the build had a DEM. */
  reliefOverlay() {
    const { base, steps } = DATA.relief,
      light = ground.grids[":relief"];
    if (!light) return null;
    const grey = step => Math.round((255 * step) / steps).toString(16).padStart(2, "0");
    const greys = range(0, steps).map(step => `#${grey(step).repeat(3)}`);
    const url = this.paint(greys, cell => (ground.isMapped(cell) ? Math.round(light[cell]) - base : -1));
    const layer = L.imageOverlay(url, ground.bounds, { pane: pane("relief"), alt: "Shaded relief" });
    return { key: "relief", title: "Relief", layer };
  }

  showLayer(layer) {
    const values = ground.shown(layer);
    this.show(layer.title, layer.colours, cell =>
      known(values[cell]) ? colourIndex(layer, values[cell]) : -1,
    );
  }

  get isSolid() {
    return this.opacity >= 0.8;
  }

  /** The colour that lies behind a label, if any does. */
  colourAt(latlng) {
    return this.isSolid ? this.colourOfCell?.(ground.cellAt(latlng)) : undefined;
  }

  setOpacity(opacity) {
    this.opacity = opacity;
    this.overlay?.setOpacity(opacity);
  }
}
