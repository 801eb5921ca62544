// Small SVG plots: a frame with axes, the velocity profile and the H/V curve.

const SMALL_PLOT = { width: 200, height: 168, left: 40, right: 190, top: 18, floor: 138 };

/** The ticks of a long horizontal axis lie further apart. */
const mostTicks = ([start, end]) => clamp(Math.abs(end - start) / (end - start > 400 ? 70 : 27), 3, 12);
const linearAxis = (limits, pixels) => linearScale(limits, pixels, mostTicks(pixels));

function logAxis(limits, pixels) {
  const most = mostTicks(pixels);
  if (limits[1] < 4 * limits[0]) return logScale(limits, pixels, linearTicks(limits, most));
  const series = [[1, 2, 5], [1, 3], [1]].map(steps => logTicks(limits, steps));
  return logScale(limits, pixels, series.find(ticks => ticks.length <= most + 1) ?? series.at(-1));
}

function bottomAxis(x, floor, title) {
  return [
    x.ticks.map(tick => svg("path", { class: "tick", d: `M${x(tick)} ${floor}v3` })),
    x.ticks.map(tick => svgText(x(tick), floor + 14, String(tick))),
    svg("path", { class: "tick", d: `M${x.start} ${floor}H${x.end}` }),
    svgText((x.start + x.end) / 2, floor + 27, title),
  ];
}

function plot(width, height, description, ...parts) {
  const attributes = { class: "plot", width, height, viewBox: `0 0 ${width} ${height}` };
  return svg("svg", { ...attributes, role: "img", "aria-label": description }, ...parts);
}

function smallPlot(title, description, ...parts) {
  const { width, height, left } = SMALL_PLOT;
  return plot(width, height, description, svgText(left, 10, title, "start", { class: "title" }), parts);
}

function profilePlot({ thickness, layers, fastest, bedrock }) {
  const { left, right, top, floor } = SMALL_PLOT;
  const x = linearAxis([0, 1.15 * fastest], [left, right]),
    y = linearAxis([0, 1.3 * thickness], [top, floor]);
  const steps = layers.flatMap(layer => [
    [x(layer.vs), y(layer.top)],
    [x(layer.vs), y(layer.bottom)],
  ]);
  const base = y(thickness),
    middle = (left + right) / 2;
  const description =
    `Vs runs from ${rounded(layers[0].vs)} m/s at the surface to ` +
    `${rounded(layers.at(-1).vs)} m/s at ${roundedCell(thickness, 3)} m, over bedrock of ${rounded(bedrock)} m/s`;
  return smallPlot(
    "Modelled profile",
    description,
    leftAxis(x, y, "Depth (m)"),
    svg("path", { class: "band", d: `${trace(steps)}H${left}V${top}Z` }),
    svg("rect", { class: "bedrock", x: left, y: base, width: right - left, height: floor - base }),
    svgText(middle, base + 12, `Bedrock, ${rounded(bedrock)} m/s`),
    svgText(middle, base + 23, "(assumed)"),
    svg("path", { class: "curve", d: trace(steps) }),
    bottomAxis(x, floor, "Vs (m/s)"),
  );
}

function curvePlot({ curve, f0_hz: f0 }) {
  const { left, right, top, floor } = SMALL_PLOT;
  const [lnHv, lnStd] = [curve.hv, curve.std].map(runningSums);
  const line = sigmas => lnHv.map((value, i) => Math.exp((value + sigmas * lnStd[i]) / DATA.stepsPerLn));
  const ceiling = Math.min(1.05 * Math.max(...line(1)), 1.6 * Math.max(...line(0)));
  const x = logAxis(curve.band, [left, right]),
    y = linearAxis([0, ceiling], [floor, top]);
  const xOfIndex = linearScale([0, lnHv.length - 1], [left, right]);
  const pixels = sigmas => line(sigmas).map((value, i) => [xOfIndex(i), y(Math.min(value, ceiling))]);
  const marked = f0 >= curve.band[0] && f0 <= curve.band[1];
  return smallPlot(
    "Measured H/V",
    `H/V curve from ${curve.band.join(" to ")} Hz`,
    leftAxis(x, y, curve.power ? "H/V of power" : "H/V"),
    svg("path", { class: "band", d: `${trace([...pixels(1), ...pixels(-1).reverse()])}Z` }),
    marked && svg("path", { class: "peak", d: `M${x(f0)} ${top}V${floor}` }),
    svg("path", { class: "curve", d: trace(pixels(0)) }),
    bottomAxis(x, floor, "Frequency (Hz)"),
  );
}
