// The mapped values at any place.

const MERCATOR = L.Projection.SphericalMercator;
// As in `hvmap query`, a point on the edge of a cell belongs to the cell east or south of it.
const EDGE_CELLS = 2e-7;

function chebyshev(x, count) {
  const terms = new Float64Array(count).fill(x);
  terms[0] = 1;
  for (let n = 2; n < count; n++) terms[n] = 2 * x * terms[n - 1] - terms[n - 2];
  return terms;
}

function dot(a, b) {
  let total = 0;
  for (let n = 0; n < a.length; n++) total += a[n] * b[n];
  return total;
}

class Ground {
  /** `grids` is filled, by name, as they are unpacked. */
  constructor(data) {
    Object.assign(this, data.frame, { grids: {}, velocity: data.velocity });
    this.layers = new Map(data.layers.map(layer => [layer.name, layer]));
    this.bounds = L.latLngBounds(data.frame.bounds);
    this.box = L.bounds(
      [this.bounds.getSouthWest(), this.bounds.getNorthEast()].map(MERCATOR.project, MERCATOR),
    );
  }

  /** The same place, on this map's side of 180 degrees. */
  near(latlng) {
    const { lat, lng } = L.latLng(latlng);
    return L.latLng(lat, lng - 360 * Math.round((lng - this.bounds.getCenter().lng) / 360));
  }

  /** Along the parallel at `y`, from -1 to 1 in the box: the series in x for the column and the row. */
  seriesAlong(y) {
    const terms = chebyshev(y, this.row.length);
    const sumOverY = series => terms.map((_, n) => dot(terms, series.map(line => line[n])));
    return [sumOverY(this.column), sumOverY(this.row)];
  }

  cellOf(column, row) {
    [column, row] = [Math.floor(column + EDGE_CELLS), Math.floor(row + EDGE_CELLS)];
    const isOnGrid = column >= 0 && column < this.width && row >= 0 && row < this.height;
    return isOnGrid ? row * this.width + column : -1;
  }

  /** The index of the cell that holds a place; -1 off the grid. */
  cellAt(latlng) {
    const place = this.near(latlng);
    if (!this.bounds.contains(place)) return -1;
    const { x, y } = MERCATOR.project(place).subtract(this.box.getCenter()).unscaleBy(this.box.getSize());
    const terms = chebyshev(2 * x, this.row.length);
    return this.cellOf(...this.seriesAlong(2 * y).map(series => dot(series, terms)));
  }

  value(name, cell) {
    return this.grids[name]?.[cell] ?? NaN;
  }

  /** The values that a layer's colours stand for. An error of a lognormal layer is shown relative to its value. */
  shown(layer) {
    if (!layer.relative) return this.grids[layer.name];
    const values = this.grids[layer.errorOf];
    return (layer.shown ??= this.grids[layer.name].map((error, cell) => {
      const factor = values[cell] > 0 ? Math.exp(Math.min(error / values[cell], 20)) : NaN;
      return layer.unit === "%" ? 100 * (factor - 1) : factor;
    }));
  }

  isMapped(cell) {
    return known(this.value("quality", cell));
  }

  isMappedAt(latlng) {
    return this.isMapped(this.cellAt(latlng));
  }

  /** With few decimals, but enough to lie in the same cell: `hvmap query` then gives the same answer. */
  shortened(latlng) {
    const cell = this.cellAt(latlng);
    for (let decimals = this.decimals; ; decimals++) {
      const short = [latlng.lat, wrapped(latlng.lng)].map(angle => Number(angle.toFixed(decimals)));
      if (decimals > 11 || this.cellAt(short) === cell) return short;
    }
  }

  /** The sediment's layers under a cell, and the assumed Vs below them; null where there is no model. */
  profile(cell) {
    const thickness = this.value("thickness", cell),
      average = this.value("vs_traveltime", cell);
    if (!this.velocity || !known(average)) return null;
    const { shape, assumed } = this.velocity;
    const layers = shape.top_m
      .filter(top => top < thickness)
      .map((top, i) => ({
        top,
        bottom: Math.min(thickness, shape.top_m[i + 1] ?? Infinity),
        vs: shape.vs_m_s[i],
      }));
    const seconds = sum(layers.map(layer => (layer.bottom - layer.top) / layer.vs));
    for (const layer of layers) layer.vs *= (average * seconds) / thickness;
    const fastest = Math.max(...layers.map(layer => layer.vs));
    return {
      thickness,
      layers,
      fastest,
      bedrock: Math.max(assumed.bedrock_vs_m_s, assumed.min_contrast * fastest),
    };
  }
}
