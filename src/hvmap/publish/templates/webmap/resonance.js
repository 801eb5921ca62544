// Where the ground's period is close to a building's.

const RESONANCE_COLOURS = ["#c2185b", "#f5b9cf", "#dcdfe3"];
const [RESONATES, MAY_RESONATE, NO_MATCH] = [0, 1, 2];
const RESONANCE_HINT = "Type a building's period (about 0.1 s a storey) to see where the ground matches it.";

class Resonance {
  constructor(period, percent) {
    // Rounded as the cells are, so that a period on the very limit counts as inside.
    const [low, high] = [-percent, percent].map(change => Math.fround(period * (1 + change / 100)));
    Object.assign(this, { period, percent, low, high });
  }

  /** From the two fields: null if no period is typed or either field is wrong, which the note then says. */
  static typed() {
    const [period, percent] = ["period", "margin"].map(id => typedNumber(byId(id).value));
    const wanted = byId("period").value.trim() !== "";
    const problems = {
      period: wanted && !(period > 0 && known(period)) && "The period must be a number of seconds above 0.",
      margin: !(percent > 0 && percent <= 100) && "The margin must be above 0 and at most 100 %.",
    };
    for (const [id, problem] of Object.entries(problems))
      byId(id).setAttribute("aria-invalid", Boolean(problem));
    const problem = problems.period || problems.margin;
    byId("period-clear").hidden = !wanted;
    byId("resonance-note").textContent = problem || RESONANCE_HINT;
    return wanted && !problem ? new Resonance(period, percent) : null;
  }

  classOf(cell) {
    const period = ground.grids.period[cell];
    if (!known(period)) return -1;
    const miss = Math.max(this.low - period, period - this.high);
    if (miss <= 0) return RESONATES;
    return miss <= ground.value("period_std", cell) ? MAY_RESONATE : NO_MATCH;
  }

  get band() {
    return `${roundedCell(this.low, 3)}–${roundedCell(this.high, 3)} s`;
  }

  /** The card's line about a cell; false if it has no period. */
  remark(cell) {
    const index = this.classOf(cell),
      words = ["Matches", "Could match", "Does not match"][index];
    const text = `${words} a ${this.period} s building (± ${this.percent} %)`;
    return index >= 0 && html("p", { class: "resonance" }, chip(RESONANCE_COLOURS[index]), text);
  }

  show(picture, legend) {
    const counts = [0, 0, 0],
      title = `Resonance with a ${this.period} s building`;
    const classes = Int8Array.from(ground.grids.period, (_, cell) => this.classOf(cell));
    for (const index of classes) if (index >= 0) counts[index]++;
    picture.show(title, RESONANCE_COLOURS, cell => classes[cell]);
    const meanings = [`Ground period ${this.band}`, "Could be, within its error", "Other periods"];
    legend.showClasses(
      title,
      RESONANCE_COLOURS.map((colour, index) => [colour, meanings[index]]),
      "Contours give the ground's period in seconds.",
    );
    byId("resonance-note").textContent = `${this.tally(counts)} This is for screening, not for design.`;
  }

  tally(counts) {
    const [least, most] = extent(ground.grids.period).map(period => roundedCell(period, 3));
    if (!counts[RESONATES]) return `No ground matches: its periods run from ${least} to ${most} s.`;
    const percent = (100 * counts[RESONATES]) / sum(counts);
    const area = areaText(counts[RESONATES] * ground.cellM ** 2);
    return `${area}, or ${rounded(percent, 2)} % of the map, resonates at ${this.band}.`;
  }
}
