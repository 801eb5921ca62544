// Small SVG plots: a frame with axes, the velocity profile and the H/V curve.

const SMALL_PLOT = { width: 200, height: 168, left: 40, right: 10, top: 18, bottom: 30 };

/** Maps values to pixels. */
function axis(low, high, start, end, logarithmic = false) {
  const warp = logarithmic ? Math.log : Number;
  const scale = value => start + ((warp(value) - warp(low)) / (warp(high) - warp(low))) * (end - start);
  const most = clamp(Math.abs(end - start) / (start < end && end - start > 400 ? 70 : 27), 3, 12);
  const ticks = logarithmic ? logTicks(low, high, most + 1) : linearTicks(low, high, most);
  return Object.assign(scale, { start, end, ticks });
}

const caption = (x, y, text, anchor = "middle", more = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...more }, text);

/** SVG path data through [x, y] pixels, broken wherever one is unknown. */
function trace(pixels) {
  return pixels
    .map(([x, y], i) =>
      known(y) ? `${known(pixels[i - 1]?.[1]) ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}` : "",
    )
    .join("");
}

function leftAxis(x, y, title) {
  const middle = (y.start + y.end) / 2;
  return [
    y.ticks
      .map(tick => [
        svg("path", { class: "rule", d: `M${x.start - 3} ${y(tick)}H${x.end}` }),
        caption(x.start - 5, y(tick) + 3.5, String(tick), "end"),
      ])
      .flat(),
    caption(-middle, 8, title, "middle", { transform: "rotate(-90)" }),
  ];
}

function bottomAxis(x, bottom, title) {
  return [
    x.ticks
      .map(tick => [
        svg("path", { class: "tick", d: `M${x(tick)} ${bottom}v3` }),
        caption(x(tick), bottom + 14, String(tick)),
      ])
      .flat(),
    svg("path", { class: "tick", d: `M${x.start} ${bottom}H${x.end}` }),
    caption((x.start + x.end) / 2, bottom + 27, title),
  ];
}

function plot(width, height, description, ...parts) {
  const attributes = { class: "plot", width, height, viewBox: `0 0 ${width} ${height}` };
  return svg("svg", { ...attributes, role: "img", "aria-label": description }, ...parts);
}

function profilePlot({ thickness, layers, fastest, bedrock }) {
  const { width, height, left, right, top, bottom } = SMALL_PLOT,
    floor = height - bottom;
  const x = axis(0, 1.15 * fastest, left, width - right),
    y = axis(0, 1.3 * thickness, top, floor);
  const steps = layers.flatMap(layer => [
    [x(layer.vs), y(layer.top)],
    [x(layer.vs), y(layer.bottom)],
  ]);
  const base = y(thickness),
    middle = (x.start + x.end) / 2;
  const description =
    `Vs runs from ${rounded(layers[0].vs, 3)} m/s at the surface to ` +
    `${rounded(layers.at(-1).vs, 3)} m/s at ${rounded(thickness, 3)} m, over bedrock of ${rounded(bedrock, 3)} m/s`;
  return plot(
    width,
    height,
    description,
    caption(left, 10, "Modelled profile", "start", { class: "title" }),
    leftAxis(x, y, "Depth (m)"),
    svg("path", { class: "band", d: `${trace(steps)}H${left}V${top}Z` }),
    svg("rect", { class: "bedrock", x: left, y: base, width: x.end - left, height: floor - base }),
    caption(middle, base + 12, `Bedrock, ${rounded(bedrock, 3)} m/s`),
    caption(middle, base + 23, "(assumed)"),
    svg("path", { class: "curve", d: trace(steps) }),
    bottomAxis(x, floor, "Vs (m/s)"),
  );
}

function curvePlot({ curve, f0_hz: f0, table }) {
  const { width, height, left, right, top, bottom } = SMALL_PLOT,
    floor = height - bottom;
  const [lnHv, lnStd] = [curve.hv, curve.std].map(steps =>
    runningSums(steps).map(sum => sum / table.stepsPerLn),
  );
  const line = sides => lnHv.map((value, i) => Math.exp(value + sides * lnStd[i]));
  const ceiling = Math.min(1.05 * Math.max(...line(1)), 1.6 * Math.max(...line(0)));
  const x = axis(...curve.band, left, width - right, true),
    y = axis(0, ceiling, floor, top);
  const pixels = sides =>
    line(sides).map((value, i) => [
      left + ((x.end - left) * i) / (lnHv.length - 1),
      y(Math.min(value, ceiling)),
    ]);
  const marked = f0 >= curve.band[0] && f0 <= curve.band[1];
  return plot(
    width,
    height,
    `H/V curve from ${curve.band.join(" to ")} Hz`,
    caption(left, 10, "Measured H/V", "start", { class: "title" }),
    leftAxis(x, y, curve.power ? "H/V of power" : "H/V"),
    svg("path", { class: "band", d: `${trace([...pixels(1), ...pixels(-1).reverse()])}Z` }),
    marked && svg("path", { class: "peak", d: `M${x(f0)} ${top}V${floor}` }),
    svg("path", { class: "curve", d: trace(pixels(0)) }),
    bottomAxis(x, floor, "Frequency (Hz)"),
  );
}
