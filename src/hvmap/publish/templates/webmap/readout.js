// What a card says about a place or a station.

const FAR_FROM_DATA = 3;

class Readout {
  constructor(data, ground, zonation) {
    Object.assign(this, {
      ground,
      zonation,
      qualityText: data.qualityText,
      thinned: data.thinned,
      whyStationsDiffer: data.whyStationsDiffer,
    });
  }

  amount([value, error], { unit, classes, banded, isShare, lognormal }, digits) {
    if (!known(value)) return "";
    if (classes) return html("b", {}, banded ? String(roundedCell(value, 4)) : classes.find(c => c.code === value).label);
    if (isShare) return html("b", {}, asPercent(value));
    const [number, margin] = withMargin(value, error, lognormal, digits);
    // A factor has no unit.
    const units = unit && ` ${unit}`;
    return [html("b", {}, number), margin.includes("factor") ? [units, margin] : [margin, units]].flat();
  }

  /** One row for each layer that has a value here, or that the station measured. */
  table(cell, point) {
    const { ground } = this;
    const rows = [...ground.layers.values()]
      .filter(layer => !layer.errorOf && layer.name !== "quality")
      .sort((a, b) => a.diagnostic - b.diagnostic)
      .map(layer => {
        const { name, title } = layer;
        const mapped = this.amount([ground.value(name, cell), ground.value(`${name}_std`, cell)], layer, 2);
        const bound = point?.bounds[name] && html("b", {}, `${point.bounds[name]} ${layer.unit}`);
        const measured = point && (bound ?? this.amount(point.measured(name), layer));
        const borrowed =
          measured && !bound && point.thickness_source !== "own" && ["thickness", "vs_avg"].includes(name);
        return (
          (mapped || measured) &&
          html(
            "tr",
            { "data-layer": name, class: layer.diagnostic ? "diagnostic" : "" },
            html("th", { scope: "row" }, title),
            point && html("td", { class: "measured" }, measured, borrowed && "*"),
            html("td", { class: "mapped" }, mapped),
          )
        );
      });
    const heads = [point && STANDINGS[point.kind].text, "Map"].map(text =>
      html("th", { scope: "col" }, text),
    );
    return html(
      "table",
      {},
      point && html("thead", {}, html("tr", {}, html("td"), heads)),
      html("tbody", {}, rows),
    );
  }

  quality(cell) {
    const { ground } = this,
      code = ground.value("quality", cell);
    if (!known(code)) return html("p", { class: "quality" }, "Outside the mapped area.");
    const remarks = [
      this.qualityText[code],
      code !== FAR_FROM_DATA && ground.value(":far", cell) === 1 && this.qualityText[FAR_FROM_DATA],
      !known(ground.value("f0", cell)) && "too little sediment for an f0",
    ];
    const colour = ground.layers.get("quality").colours[code];
    return html("p", { class: "quality" }, chip(colour), `Quality: ${remarks.filter(Boolean).join("; ")}`);
  }

  stationRemarks(point) {
    const { residual_ln: residual, thickness_source: source, note } = point;
    const residualText =
      known(residual) &&
      `Its f0 is ${rounded(100 * Math.abs(Math.expm1(residual)), 2)} % ${residual > 0 ? "above" : "below"} ` +
        "what its thickness alone would give.";
    return [
      point.used && html("p", { class: "muted" }, this.whyStationsDiffer),
      residualText && html("p", { class: "residual" }, residualText),
      note && html("p", { class: "caution" }, `Note: ${note}`),
      source &&
        source !== "own" &&
        !point.bounds.thickness &&
        html("p", { class: "muted" }, "* With an estimated thickness: none was measured here."),
    ];
  }

  ownColumns({ ownColumns, table }) {
    const pairs = ownColumns().map(([header, text]) => [html("dt", {}, header), html("dd", {}, text)]);
    const rest =
      table.ownLeftOut &&
      html(
        "p",
        { class: "muted" },
        `${counted(table.ownLeftOut, "more column")} in the CSV file, under Downloads.`,
      );
    return (
      (pairs.length || rest) &&
      html("details", {}, html("summary", {}, "More from its table"), html("dl", {}, pairs), rest)
    );
  }

  /** `choice` is { latlng, point?, title?, remark? }. */
  describe({ latlng, point, title, remark }, resonance) {
    const { ground } = this,
      cell = ground.cellAt(latlng),
      profile = ground.profile(cell);
    const [lat, lon] = ground.shortened(latlng),
      position = `lat ${lat}, lon ${lon}`;
    const name = point?.station ?? title,
      verdict = ground.isMapped(cell) && resonance?.verdict(cell);
    const flags = [
      point?.standing === "unused" && "unused",
      point?.standing === "noPeak" && "noPeak",
      point?.suspect && "suspect",
      point?.doubtful && "doubtful",
    ];
    const plots = [point?.curve && curvePlot(point), profile && profilePlot(profile)].filter(Boolean);
    return [
      html(
        "div",
        { class: "heading" },
        html("h2", {}, name ?? position),
        flags.map(flag => flag && html("span", { class: "flag" }, STANDINGS[flag].text)),
        name !== undefined && html("span", { class: "muted" }, position),
      ),
      html(
        "div",
        { class: plots.length > 1 ? "columns stacked" : "columns" },
        html(
          "div",
          { class: "values" },
          remark && html("p", {}, remark),
          this.table(cell, point),
          this.quality(cell),
          this.zonation.districtsAt(ground.near(latlng)).map(district => html("p", {}, `District: ${district.name}`)),
          verdict && html("p", { class: "verdict" }, verdict),
          this.thinned &&
            html("p", { class: "muted" }, `At the middle of this ${lengthText(ground.cellM)} cell.`),
          point && [...this.stationRemarks(point), this.ownColumns(point)],
        ),
        plots.length && html("div", { class: "plots" }, plots),
      ),
    ];
  }
}
