// The list of stations: its order, its filter and the tally.

import { byId, html, rounded } from "common.js";

const PRIORITY = { doubtful: 10, "no peak": 9, unreadable: 8, clear: 1 };

function priority(station) {
  const base = PRIORITY[station.status];
  if (!base) return 0;
  const failures = station.plots?.criteria.filter(([, , passed]) => passed === false).length ?? 0;
  return base + (station.suggested_hz ? 20 : 0) + station.doubts.length + failures / 10;
}

const ORDERS = {
  worst: (a, b) => priority(b) - priority(a),
  table: () => 0,
  f0: (a, b) => (a.f0Hz ?? 1e9) - (b.f0Hz ?? 1e9),
};

export function setBadge(badge, station) {
  badge.textContent = badge.dataset.status = station.status;
  badge.title = station.status === "clear" ? "Nothing suggests that this f0 is wrong. SESAME's criteria are judged apart." : "";
}

// A decision does not move a station or hide it, so that the arrow keys keep their place in the list.
export class StationList {
  constructor(stations, onChoose) {
    this.stations = stations;
    this.items = new Map();
    for (const station of stations) {
      const fields = [
        html("span", { class: "name" }, station.name),
        html("span", { class: "f0" }),
        html("span", { class: "badge" }),
      ];
      const button = html("button", { title: station.name, click: () => onChoose(station) }, fields);
      this.items.set(station, html("li", {}, button));
      this.update(station);
    }
    this.arrange();
  }

  arrange() {
    const [text, status] = [byId("search").value.toLowerCase(), byId("filter").value];
    const isListed = (station) => (!status || station.status === status) && station.name.toLowerCase().includes(text);
    this.listed = this.stations.filter(isListed).sort(ORDERS[byId("order").value]);
    byId("stations").replaceChildren(...this.listed.map((station) => this.items.get(station)));
  }

  update(station) {
    const item = this.items.get(station);
    item.querySelector(".f0").textContent = station.f0Hz ? `${rounded(station.f0Hz)} Hz` : "";
    setBadge(item.querySelector(".badge"), station);
  }

  tally() {
    const counts = new Map();
    for (const { status } of this.stations) counts.set(status, (counts.get(status) ?? 0) + 1);
    return [...counts].sort().map(([status, count]) => `${count} ${status}`).join(", ");
  }

  highlight(station) {
    this.current?.removeAttribute("aria-current");
    this.current = this.items.get(station).firstChild;
    this.current.setAttribute("aria-current", "true");
    if (!this.current.isConnected) return;
    const [list, item] = [byId("stations"), this.items.get(station)].map((one) => one.getBoundingClientRect());
    byId("stations").scrollTop += Math.min(item.top - list.top - 30, 0) + Math.max(item.bottom - list.bottom + 30, 0);
  }

  after(station, step) {
    const place = this.listed.indexOf(station);
    return this.listed[place < 0 ? 0 : place + step];
  }
}
