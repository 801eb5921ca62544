// Draws a cross-section: f0 along the line and, where there is a thickness, the sediments under it.

const SECTION_MARGINS = { left: 48, right: 14, top: 14, bottom: 32 },
  COLOUR_BAR_PIXELS = 62;

/** The pixels across that are left for the line itself. */
function sectionWidth(width) {
  const { left, right } = SECTION_MARGINS;
  return Math.floor(width - left - (ground.velocity ? COLOUR_BAR_PIXELS : right));
}

/** `samples` are { metres, cell }, one for each pixel; `stations` are { metres, point }. */
function sectionPlot(samples, stations, width, height) {
  const { left, top, bottom } = SECTION_MARGINS,
    floor = height - bottom,
    length = samples.at(-1).metres;
  const [unit, unitM] = length >= 2000 ? ["km", 1000] : ["m", 1];
  const x = linearAxis([0, length / unitM], [left, left + samples.length - 1]);
  for (const one of [...samples, ...stations]) one.pixel = x(one.metres / unitM);
  const split = ground.grids.thickness ? top + 0.3 * (floor - top) : floor;
  const line = { samples, stations, x };
  return plot(
    width,
    height,
    `Section along ${lengthText(length)}`,
    frequencyStrip(line, top, split),
    ground.grids.thickness && depthStrip(line, split + 12, floor),
    farBands(samples, top, floor),
    bottomAxis(x, floor, `Distance (${unit})`),
    svgText(x.start, 9, "A", "middle", { class: "title" }),
    svgText(x.end, 9, "B", "middle", { class: "title" }),
  );
}

const valuesAlong = (samples, name) => samples.map(({ cell }) => ground.value(name, cell));

function curveAlong(samples, values, y, kind) {
  return svg("path", { class: kind, d: trace(samples.map(({ pixel }, i) => [pixel, y(values[i])])) });
}

function stationDots(stations, y, valueOf) {
  const dot = ({ pixel, point }) =>
    svg("circle", { class: "station", cx: pixel, cy: y(valueOf(point)), r: 2.6 }, svg("title", {}, point.station));
  return stations.filter(({ point }) => known(valueOf(point))).map(dot);
}

function frequencyStrip({ samples, stations, x }, top, floor) {
  const f0 = valuesAlong(samples, "f0");
  if (!f0.some(known)) return [];
  const factors = valuesAlong(samples, "f0_std").map((std, i) => Math.exp((std || 0) / f0[i]));
  const [lowers, uppers] = [-1, 1].map(side => f0.map((value, i) => value * factors[i] ** side));
  const [least, most] = extent([...f0, ...stations.map(({ point }) => point.f0_hz)]);
  // Room for the error band, unless it is so wide that it would flatten the line.
  const low = clamp(extent(lowers)[0], least / 2, least / 1.15),
    high = clamp(extent(uppers)[1], most * 1.15, most * 2),
    y = logAxis([low, high], [floor, top]);
  const bar = ({ pixel }, i) => `M${pixel} ${y(Math.min(uppers[i], high))}V${y(Math.max(lowers[i], low))}`;
  const bars = samples.map((sample, i) => (known(f0[i]) ? bar(sample, i) : ""));
  return [
    leftAxis(x, y, "f0 (Hz)"),
    svg("path", { class: "bars", d: bars.join("") }),
    curveAlong(samples, f0, y, "curve"),
    stationDots(stations, y, point => point.f0_hz),
  ];
}

function depthStrip({ samples, stations, x }, top, floor) {
  const depths = valuesAlong(samples, "thickness"),
    errors = valuesAlong(samples, "thickness_std");
  const ownDepth = point => (point.thickness_source === "own" ? point.thickness_m : null);
  const deepest = 1.2 * Math.max(extent([...depths, ...stations.map(({ point }) => ownDepth(point))])[1], 1);
  const y = linearAxis([0, deepest], [top, floor]),
    profiles = samples.map(({ cell }) => ground.profile(cell));
  const [low, high] = extent(profiles.flatMap(profile => profile?.layers.map(layer => layer.vs) ?? []));
  const ramp = known(low) && { colours: ground.layers.get("vs_traveltime").colours, low, high: 1.001 * high };
  const shifted = side => depths.map((depth, i) => clamp(depth + side * errors[i], 0, deepest));
  const href = sedimentImage(depths, profiles, ramp, deepest, 2 * Math.round(floor - top));
  const box = { x: x.start, y: top, width: x.end - x.start, height: floor - top };
  return [
    leftAxis(x, y, "Depth (m)"),
    svg("image", { href, ...box, preserveAspectRatio: "none" }),
    [-1, 1].map(side => curveAlong(samples, shifted(side), y, "error")),
    curveAlong(samples, depths, y, "base"),
    stationDots(stations, y, ownDepth),
    svgText(samples[depths.findIndex(known)].pixel + 6, floor - 5, "Bedrock", "start"),
    ramp && colourBar(ramp, x.end + 10, top, floor),
  ];
}

function sedimentImage(depths, profiles, ramp, deepest, height) {
  const pixels = new Uint32Array(depths.length * height),
    [bedrock, sediment] = pixelsOf(["#cfd3d8", "#e8d9b5"]);
  const palette = ramp && pixelsOf(ramp.colours);
  depths.forEach((thickness, column) => {
    const layers = profiles[column]?.layers;
    for (let row = 0, layer = 0; row < height && known(thickness); row++) {
      const depth = ((row + 0.5) / height) * deepest;
      let pixel = depth < thickness ? sediment : bedrock;
      if (layers && depth < thickness) {
        while (layers[layer].bottom < depth) layer++;
        pixel = palette[colourIndex(ramp, layers[layer].vs)];
      }
      pixels[row * depths.length + column] = pixel;
    }
  });
  return imageUrl(pixels, depths.length);
}

function colourBar(ramp, left, top, floor) {
  const y = linearAxis([ramp.low, ramp.high], [top + 4, floor]),
    count = 32,
    step = (y.end - y.start) / count;
  const colourAt = i => ramp.colours[Math.floor(((i + 0.5) / count) * ramp.colours.length)];
  const band = i =>
    svg("rect", { x: left, y: y.start + i * step, width: 10, height: step + 0.5, fill: colourAt(i) });
  return [
    svgText(left - 4, top - 4, "Vs (m/s)", "start"),
    range(0, count - 1).map(band),
    y.ticks.map(tick => svgText(left + 14, y(tick) + 3.5, String(tick), "start")),
  ];
}

function farBands(samples, top, floor) {
  const far = valuesAlong(samples, ":far").map(value => value === 1);
  const d = samples.map(({ pixel }, i) => {
    const opening = far[i] && !far[i - 1] ? `M${pixel} ${floor}V${top}` : "";
    return opening + (far[i] && !far[i + 1] ? `H${pixel}V${floor}Z` : "");
  });
  return svg("path", { d: d.join(""), fill: "url(#stipple)" });
}
