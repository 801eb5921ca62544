// What a card says about a place or a station.

const FAR_FROM_DATA = 3;

const paragraph = (kind, ...contents) => html("p", { class: kind }, contents);

function amount([value, error], { unit, classes, banded, isShare, lognormal }, digits) {
  if (!known(value)) return "";
  if (classes && banded) return html("b", {}, String(roundedCell(value, 4)));
  if (classes) return html("b", {}, classes.find(({ code }) => code === value).label);
  if (isShare) return html("b", {}, asPercent(value));
  const [number, margin] = withMargin(value, error, lognormal, digits);
  // A factor has no unit.
  const units = unit && ` ${unit}`;
  return [html("b", {}, number), margin.includes("factor") ? [units, margin] : [margin, units]];
}

/** What a station says of a layer: a bound, or a value. A star marks one that rests on an estimated thickness. */
function measuredAmount(point, layer) {
  const bound = point.bounds[layer.name];
  if (bound) return html("b", {}, `${bound} ${layer.unit}`);
  const measured = amount(point.measured(layer.name), layer);
  const isEstimated = point.thickness_source !== "own" && ["thickness", "vs_avg"].includes(layer.name);
  return measured && [measured, isEstimated && "*"];
}

/** Null if the layer has no value here, and the station did not measure it. */
function layerRow(layer, cell, point) {
  const mapped = amount([ground.value(layer.name, cell), ground.value(`${layer.name}_std`, cell)], layer, 2);
  const measured = point && measuredAmount(point, layer);
  if (!mapped && !measured) return null;
  return html(
    "tr",
    { "data-layer": layer.name, class: layer.diagnostic ? "diagnostic" : "" },
    html("th", { scope: "row" }, layer.title),
    point && html("td", { class: "measured" }, measured),
    html("td", { class: "mapped" }, mapped),
  );
}

function valueTable(cell, point) {
  const rows = DATA.layers
    .filter(layer => !layer.errorOf && layer.name !== "quality")
    .sort((a, b) => a.diagnostic - b.diagnostic)
    .map(layer => layerRow(layer, cell, point));
  const column = text => html("th", { scope: "col" }, text);
  const head = point && html("tr", {}, html("td"), column(STATUSES[point.kind].text), column("Map"));
  return html("table", {}, head && html("thead", {}, head), html("tbody", {}, rows));
}

function qualityRemark(cell) {
  const code = ground.value("quality", cell);
  if (!known(code)) return paragraph("quality", "Outside the mapped area.");
  const remarks = [
    DATA.qualityText[code],
    code !== FAR_FROM_DATA && ground.value(":far", cell) === 1 && DATA.qualityText[FAR_FROM_DATA],
    !known(ground.value("f0", cell)) && "too little sediment for an f0",
  ];
  const colour = ground.layers.get("quality").colours[code];
  return paragraph("quality", chip(colour), `Quality: ${remarks.filter(Boolean).join("; ")}`);
}

function stationRemarks({ used, residual_ln: residual, thickness_source: source, note, bounds }) {
  const difference = `${rounded(100 * Math.abs(Math.expm1(residual)), 2)} % ${residual > 0 ? "above" : "below"}`;
  const isEstimated = source && source !== "own" && !bounds.thickness;
  return [
    used && paragraph("muted", DATA.whyStationsDiffer),
    known(residual) && paragraph("residual", `Its f0 is ${difference} what its thickness alone would give.`),
    note && paragraph("caution", `Note: ${note}`),
    isEstimated && paragraph("muted", "* With an estimated thickness: none was measured here."),
  ];
}

function ownColumnList({ ownColumns, ownLeftOut }) {
  const pairs = ownColumns().map(([header, text]) => [html("dt", {}, header), html("dd", {}, text)]);
  if (!pairs.length && !ownLeftOut) return null;
  const rest = `${counted(ownLeftOut, "more column")} in the CSV file, under Downloads.`;
  const contents = [html("dl", {}, pairs), ownLeftOut && paragraph("muted", rest)];
  return html("details", {}, html("summary", {}, "More from its table"), contents);
}

/** A `choice` is { latlng, point?, title?, remark? }. */
function readoutHeading({ latlng, point, title }) {
  const [lat, lon] = ground.shortened(latlng),
    position = `lat ${lat}, lon ${lon}`;
  const name = point?.station ?? title;
  const hasFlag = flag => point?.status === flag || point?.[flag];
  const flags = ["unused", "noPeak", "suspect", "doubtful"].filter(hasFlag);
  return [
    html("h2", {}, name ?? position),
    flags.map(flag => html("span", { class: "flag" }, STATUSES[flag].text)),
    name !== undefined && html("span", { class: "muted" }, position),
  ];
}

function readoutBody({ latlng, point, remark }, { resonance, zonation }) {
  const cell = ground.cellAt(latlng),
    profile = ground.profile(cell);
  const values = html(
    "div",
    { class: "values" },
    remark && html("p", {}, remark),
    valueTable(cell, point),
    qualityRemark(cell),
    zonation.districtsAt(ground.near(latlng)).map(district => html("p", {}, `District: ${district.name}`)),
    ground.isMapped(cell) && resonance?.remark(cell),
    DATA.thinned && paragraph("muted", `At the middle of this ${lengthText(ground.cellM)} cell.`),
    point && [stationRemarks(point), ownColumnList(point)],
  );
  const plots = [point?.curve && curvePlot(point), profile && profilePlot(profile)].filter(Boolean);
  const layout = plots.length > 1 ? "columns stacked" : "columns";
  return html("div", { class: layout }, values, plots.length && html("div", { class: "plots" }, plots));
}
