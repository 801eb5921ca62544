// Finds stations, places and coordinates.

const MOST_MATCHES = 8;
const folded = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

class Search {
  /** `entries` are { name, kind, latlng, point? }; `choose` is given one of them. */
  constructor(entries, choose) {
    Object.assign(this, { entries, choose, matches: [], active: 0 });
    this.input = byId("query");
    this.list = byId("matches");
    this.input.addEventListener("input", () => this.find());
    this.input.addEventListener("keydown", event => this.press(event));
    this.input.addEventListener("blur", () => this.setOpen(false));
    // Keeps the focus in the field, whose list would otherwise close before the click.
    this.list.addEventListener("mousedown", event => event.preventDefault());
  }

  named(text) {
    const wanted = folded(text),
      tiers = [[], [], []];
    for (const entry of this.entries) {
      const name = (entry.folded ??= folded(entry.name)),
        at = name.indexOf(wanted);
      if (at >= 0) tiers[name === wanted ? 0 : at ? 2 : 1].push(entry);
    }
    return tiers.flat();
  }

  /** The readings that lie on the map or, if none does, the first. */
  positions(text) {
    const readings = typedPositions(text).map(pair => ground.near(pair));
    const mapped = readings.filter(latlng => ground.isMappedAt(latlng));
    return (mapped.length ? mapped : readings.slice(0, 1)).map(latlng => ({
      name: `lat ${L.Util.formatNum(latlng.lat)}, lon ${L.Util.formatNum(wrapped(latlng.lng))}`,
      kind: mapped.length ? "" : "off the map",
      latlng,
    }));
  }

  find() {
    const text = this.input.value.trim();
    this.matches = text ? [...this.named(text), ...this.positions(text)].slice(0, MOST_MATCHES) : [];
    const options = this.matches.map((match, i) => {
      const words = [html("span", {}, match.name), html("span", { class: "muted" }, match.kind)];
      return html("li", { id: `match${i}`, role: "option", click: () => this.take(match) }, words);
    });
    const advice = "No such name. Coordinates go in degrees, such as 35.14, -90.02.";
    const nothing = html("li", { class: "muted", role: "option", "aria-disabled": true }, advice);
    this.list.replaceChildren(...(options.length ? options : [nothing]));
    this.setOpen(Boolean(text));
    this.activate(0);
  }

  setOpen(open) {
    this.list.hidden = !open;
    this.input.setAttribute("aria-expanded", open);
  }

  activate(index) {
    this.active = index;
    this.matches.forEach((_, i) => this.list.children[i].setAttribute("aria-selected", i === index));
    this.input.setAttribute("aria-activedescendant", this.matches.length ? `match${index}` : "");
  }

  press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step && event.key !== "Enter") return;
    event.preventDefault();
    if (this.list.hidden) this.find();
    const count = this.matches.length;
    if (count && step) this.activate((this.active + step + count) % count);
    else if (count) this.take(this.matches[this.active]);
  }

  take(match) {
    this.setOpen(false);
    this.choose(match);
  }
}
