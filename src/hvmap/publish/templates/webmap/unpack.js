// Undoes publish/webmap/packing.py.

async function inflate(base64) {
  const stream = new Response(bytesOf(base64)).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackJson(base64) {
  return JSON.parse(new TextDecoder().decode(await inflate(base64)));
}

/** The cells row by row from the north-west, NaN where there is no value. */
async function unpackGrid({ digits, cells }, width, { zero, leastExponent }) {
  const planes = await inflate(cells),
    count = planes.length / 3;
  const least = 10 ** (digits - 1),
    perDecade = 9 * least;
  const scales = Float64Array.from({ length: 90 }, (_, decade) => 10 ** (decade + leastExponent) / least);
  const values = new Float32Array(count),
    codes = new Int32Array(width);
  for (let i = 0; i < count;) {
    for (let column = 0, change = 0; column < width; column++, i++) {
      const unsigned = planes[i] | (planes[count + i] << 8) | (planes[2 * count + i] << 16);
      change += (unsigned >>> 1) ^ -(unsigned & 1);
      const code = (codes[column] += change),
        steps = Math.abs(code - zero) - 1;
      if (code === 0) values[i] = NaN;
      else if (code !== zero) {
        values[i] = Math.sign(code - zero) * (least + (steps % perDecade)) * scales[(steps / perDecade) | 0];
      }
    }
  }
  return values;
}

function runningSums(steps) {
  let total = 0;
  return steps.map(step => (total += step));
}

function unpackPaths(paths) {
  const perDegree = 10 ** ground.decimals;
  return paths.map(steps => {
    const [lats, lons] = [0, 1].map(axis => runningSums(steps.filter((_, i) => i % 2 === axis)));
    return lats.map((lat, i) => L.latLng(lat / perDegree, lons[i] / perDegree));
  });
}

const unpackLines = lines => lines.map(line => ({ ...line, paths: unpackPaths(line.paths) }));

/** A table of points travels as columns, which pack better than rows. Each row gets a `latlng`. */
function unpackRows(columns) {
  return columns.lat.map((lat, i) => {
    const row = { latlng: L.latLng(lat, columns.lon[i]) };
    for (const name in columns) row[name] = columns[name][i];
    return row;
  });
}
