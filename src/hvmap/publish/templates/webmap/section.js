// The section tool: two picks on the map, and the panel that shows what lies between them.

// Stations are shown up to this share of the line's length to either side.
const SECTION_REACH = 1 / 40,
  MOST_SECTION_STATIONS = 600;

class Section {
  constructor(page) {
    Object.assign(this, { page, ends: [], picking: false });
    this.lines = [
      lineIn("section", [], { color: "#fff", weight: 5, opacity: 0.9 }),
      lineIn("section", [], { color: INK, weight: 2 }),
    ];
    this.group = L.layerGroup().addTo(map);
    map.on("mousemove", ({ latlng }) => {
      if (this.picking && this.ends.length) this.trace([...this.ends, latlng]);
    });
    new ResizeObserver(() => this.draw()).observe(byId("section-plot"));
  }

  get complete() {
    return this.ends.length === 2;
  }

  /** Sets zero, one or two ends. With `picking`, the user then clicks any that is missing. */
  set(ends, picking = false) {
    this.ends = ends;
    this.picking = picking && !this.complete;
    this.group.clearLayers();
    ends.forEach((end, index) => this.handle(end, index).addTo(this.group));
    this.trace(ends);
    byId("section-start").setAttribute("aria-pressed", this.picking);
    byId("view").classList.toggle("picking", this.picking);
    tell(this.picking ? `Pick the ${ends.length ? "other end" : "start"} of the section on the map.` : "", 0);
    byId("section").hidden = !this.complete;
    map.invalidateSize({ pan: false });
    this.draw();
    this.page.link.save();
  }

  /** After the second pick, the map moves so that the legend and the plot hide neither end. */
  pick(latlng) {
    if (this.ends[0]?.equals(latlng)) return;
    this.set([...this.ends, latlng], true);
    const { box } = this.page.legend,
      { y: height } = map.getSize();
    const isHidden = end =>
      !map.getBounds().pad(-0.03).contains(end) || box.contains(map.latLngToContainerPoint(end));
    if (!this.complete || !this.ends.some(isHidden)) return;
    const [above, below] =
      box.min.y < height - box.max.y ? [Math.max(box.max.y, 0), 0] : [0, height - box.min.y];
    const padding = { paddingTopLeft: [40, above + 30], paddingBottomRight: [60, below + 30] };
    map.fitBounds(this.ends, { ...padding, maxZoom: map.getZoom() });
  }

  trace(ends) {
    for (const line of this.lines) line.setLatLngs(ends).addTo(this.group);
  }

  handle(end, index) {
    const options = { interactive: this.complete, draggable: this.complete, title: "Drag to move this end" };
    return sign(end, html("span", { class: "badge" }, "AB"[index]), options).on({
      drag: ({ latlng }) => {
        this.ends[index] = latlng;
        this.trace(this.ends);
        L.Util.cancelAnimFrame(this.frame);
        this.frame = L.Util.requestAnimFrame(this.draw, this);
      },
      dragend: () => this.page.link.save(),
    });
  }

  /** Evenly along the line as the map draws it, with true distances. */
  samples(count) {
    const [start, end] = this.ends.map(MERCATOR.project, MERCATOR);
    let previous = this.ends[0],
      metres = 0;
    return Array.from({ length: count }, (_, i) => {
      const latlng = MERCATOR.unproject(start.add(end.subtract(start).multiplyBy(i / (count - 1))));
      metres += previous.distanceTo(latlng);
      previous = latlng;
      return { metres, cell: ground.cellAt(latlng) };
    });
  }

  stationsBeside(samples) {
    const [start, end] = this.ends.map(MERCATOR.project, MERCATOR),
      { x, y } = end.subtract(start);
    return this.page.points.shown
      .map(point => {
        const offset = MERCATOR.project(point.latlng)
          .subtract(start)
          .divideBy(x * x + y * y);
        const sample = samples[Math.round((offset.x * x + offset.y * y) * (samples.length - 1))];
        return { point, metres: sample?.metres, aside: Math.abs(offset.x * y - offset.y * x) };
      })
      .filter(({ metres, aside }) => known(metres) && aside <= SECTION_REACH)
      .sort((a, b) => a.aside - b.aside)
      .slice(0, MOST_SECTION_STATIONS);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = byId("section-plot");
    if (!this.complete || !width) return;
    const samples = this.samples(sectionWidth(width)),
      length = samples.at(-1).metres;
    const crosses = length > 0 && samples.some(({ cell }) => ground.isMapped(cell));
    const stations = crosses ? this.stationsBeside(samples) : [];
    const reach = stations.length < MOST_SECTION_STATIONS ? SECTION_REACH : stations.at(-1).aside;
    byId("section-note").textContent = [
      `${lengthText(length)} long`,
      stations.length &&
        `dots: ${counted(stations.length, "measurement")} within ${lengthText(reach * length)}`,
      crosses && `${ground.grids.thickness ? "band and dashes" : "band"}: one standard deviation`,
    ]
      .filter(Boolean)
      .join("; ");
    byId("section-plot").replaceChildren(
      crosses
        ? sectionPlot(samples, stations, width, height)
        : html("p", {}, "This line does not cross the mapped area. Drag A or B onto it."),
    );
  }
}
