// Draws a cross-section: f0 along the line and, where there is a thickness, the sediments under it.

const SECTION_MARGINS = { left: 48, right: 14, top: 14, bottom: 32 },
  COLOUR_BAR_PIXELS = 62;

/** `samples` are { metres, cell }, one for each pixel; `stations` are { metres, point }. */
function sectionPlot(ground, samples, stations, width, height) {
  const { left, top, bottom } = SECTION_MARGINS,
    floor = height - bottom,
    length = samples.at(-1).metres;
  const [unit, unitM] = length >= 2000 ? ["km", 1000] : ["m", 1];
  const x = linearAxis([0, length / unitM], [left, left + samples.length - 1]),
    at = ({ metres }) => x(metres / unitM);
  const split = ground.grids.thickness ? top + 0.3 * (floor - top) : floor;
  const line = { ground, samples, stations, x, at };
  return plot(
    width,
    height,
    `Section along ${lengthText(length)}`,
    frequencyStrip(line, top, split),
    ground.grids.thickness && depthStrip(line, split + 12, floor),
    farBands(line, top, floor),
    bottomAxis(x, floor, `Distance (${unit})`),
    svgText(x.start, 9, "A", "middle", { class: "title" }),
    svgText(x.end, 9, "B", "middle", { class: "title" }),
  );
}

function sectionWidth(ground, width) {
  return Math.floor(
    width - SECTION_MARGINS.left - (ground.velocity ? COLOUR_BAR_PIXELS : SECTION_MARGINS.right),
  );
}

function stationDots({ stations, at }, y, valueOf) {
  return stations
    .filter(({ point }) => known(valueOf(point)))
    .map(station =>
      svg(
        "circle",
        { class: "station", cx: at(station), cy: y(valueOf(station.point)), r: 2.6 },
        svg("title", {}, station.point.station),
      ),
    );
}

function frequencyStrip(line, top, floor) {
  const { ground, samples, stations, x, at } = line;
  const f0 = sides =>
    samples.map(({ cell }) => {
      const value = ground.value("f0", cell);
      return value * Math.exp((sides * (ground.value("f0_std", cell) || 0)) / value);
    });
  const [least, most] = extent([...f0(0), ...stations.map(({ point }) => point.f0_hz)]);
  if (!f0(0).some(known)) return [];
  // Room for the error band, unless it is so wide that it would flatten the line.
  const low = clamp(extent(f0(-1))[0], least / 2, least / 1.15),
    high = clamp(extent(f0(1))[1], most * 1.15, most * 2),
    y = logAxis([low, high], [floor, top]);
  const [uppers, lowers] = [f0(1), f0(-1)].map(values => values.map(value => y(clamp(value, low, high))));
  const bars = samples.map((sample, i) =>
    known(uppers[i]) ? `M${at(sample)} ${uppers[i]}V${lowers[i]}` : "",
  );
  return [
    leftAxis(x, y, "f0 (Hz)"),
    svg("path", { class: "bars", d: bars.join("") }),
    svg("path", { class: "curve", d: trace(f0(0).map((value, i) => [at(samples[i]), y(value)])) }),
    stationDots(line, y, point => point.f0_hz),
  ];
}

function depthStrip(line, top, floor) {
  const { ground, samples, stations, x, at } = line;
  const depths = samples.map(({ cell }) => ground.value("thickness", cell));
  const ownDepth = point => (point.thickness_source === "own" ? point.thickness_m : null);
  const deepest = 1.2 * Math.max(extent([...depths, ...stations.map(({ point }) => ownDepth(point))])[1], 1);
  const y = linearAxis([0, deepest], [top, floor]),
    profiles = samples.map(({ cell }) => ground.profile(cell));
  const [low, high] = extent(profiles.flatMap(profile => profile?.layers.map(layer => layer.vs) ?? []));
  const ramp = known(low) && {
    ...ground.layers.get("vs_traveltime"),
    low,
    high: 1.001 * high,
    logarithmic: false,
  };
  const base = sides =>
    samples.map((sample, i) => [
      at(sample),
      y(clamp(depths[i] + sides * ground.value("thickness_std", sample.cell), 0, deepest)),
    ]);
  const href = sedimentImage(depths, profiles, ramp, deepest, 2 * Math.round(floor - top));
  const mapped = samples.filter((_, i) => known(depths[i]));
  return [
    leftAxis(x, y, "Depth (m)"),
    svg("image", {
      href,
      x: x.start,
      y: top,
      width: x.end - x.start,
      height: floor - top,
      preserveAspectRatio: "none",
    }),
    [-1, 1].map(sides => svg("path", { class: "error", d: trace(base(sides)) })),
    svg("path", { class: "base", d: trace(samples.map((sample, i) => [at(sample), y(depths[i])])) }),
    stationDots(line, y, ownDepth),
    svgText(at(mapped[0]) + 6, floor - 5, "Bedrock", "start"),
    ramp ? colourBar(ramp, x.end + 10, top, floor) : [],
  ];
}

function sedimentImage(depths, profiles, ramp, deepest, height) {
  const context = canvasOf(depths.length, height),
    image = context.createImageData(depths.length, height);
  const pixels = new Uint32Array(image.data.buffer),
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
  context.putImageData(image, 0, 0);
  return context.canvas.toDataURL();
}

function colourBar(ramp, left, top, floor) {
  const y = linearAxis([ramp.low, ramp.high], [top + 4, floor]),
    count = 32,
    step = (y.end - y.start) / count;
  return [
    svgText(left - 4, top - 4, "Vs (m/s)", "start"),
    ...Array.from({ length: count }, (_, i) =>
      svg("rect", {
        x: left,
        y: y.start + i * step,
        width: 10,
        height: step + 0.5,
        fill: ramp.colours[Math.floor(((i + 0.5) / count) * ramp.colours.length)],
      }),
    ),
    ...y.ticks.map(tick => svgText(left + 14, y(tick) + 3.5, String(tick), "start")),
  ];
}

function farBands({ ground, samples, at }, top, floor) {
  const far = samples.map(({ cell }) => ground.value(":far", cell) === 1);
  const d = samples.map((sample, i) => {
    const opening = far[i] && !far[i - 1] ? `M${at(sample)} ${floor}V${top}` : "";
    return opening + (far[i] && !far[i + 1] ? `H${at(sample)}V${floor}Z` : "");
  });
  return svg("path", { d: d.join(""), fill: "url(#stipple)" });
}
