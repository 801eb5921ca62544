// Shows a readout: in a pop-up or, on a phone, in a sheet under the map.

const MOST_NEIGHBOURS = 50;

class Card {
  /** `actions` has changed(), resonance() and sectionFrom(latlng). */
  constructor(readout, actions) {
    Object.assign(this, { readout, actions, choice: null });
    this.ring = sign([0, 0], html("span", { class: "ring" }));
    this.popup = L.popup({
      closeButton: false,
      closeOnClick: false,
      closeOnEscapeKey: false,
      maxWidth: 700,
      offset: [0, -2],
      autoPanPaddingTopLeft: [12, 12],
      autoPanPaddingBottomRight: [56, 12],
    });
    onPhone.addEventListener("change", () => this.refresh());
  }

  /** `neighbours` are the points that share the spot, to page through. */
  open(choice, neighbours = []) {
    this.choice = choice;
    this.neighbours = neighbours.slice(0, MOST_NEIGHBOURS);
    this.refresh();
    this.actions.changed();
  }

  openPoint(point, neighbours) {
    this.open({ latlng: point.latlng, point }, neighbours);
  }

  close() {
    if (this.element?.contains(document.activeElement)) map.getContainer().focus();
    this.choice = null;
    this.refresh();
    this.actions.changed();
  }

  focus() {
    this.element?.focus({ preventScroll: true });
  }

  refresh() {
    const { choice } = this,
      inSheet = Boolean(choice) && onPhone.matches,
      sheet = byId("sheet");
    this.element = choice && this.build();
    sheet.hidden = !inSheet;
    sheet.replaceChildren(inSheet ? this.element : "");
    map.invalidateSize({ pan: false });
    if (!choice || inSheet) this.popup.remove();
    if (!choice) return void this.ring.remove();
    this.ring.setLatLng(choice.latlng).addTo(map);
    if (inSheet) return void map.panInside(choice.latlng, { padding: [40, 60] });
    this.element.style.maxWidth = `${map.getSize().x - 90}px`;
    this.element.style.maxHeight = `${map.getSize().y - 70}px`;
    // The pop-up grows upwards when its details unfold.
    this.element.addEventListener("toggle", () => this.keepInView(), true);
    this.popup.setLatLng(choice.latlng).setContent(this.element).openOn(map);
  }

  keepInView(options) {
    if (!this.popup.isOpen()) return;
    const { min, max } = boxOf(this.element);
    map.panBy([Math.min(min.x - 12, 0) + Math.max(max.x + 12 - map.getSize().x, 0), Math.min(min.y - 12, 0)], options);
  }

  build() {
    const { choice, actions } = this;
    const button = (text, click, more = {}) => html("button", { type: "button", click, ...more }, text);
    const [heading, body] = this.readout.describe(choice, actions.resonance());
    heading.append(button("×", () => this.close(), { class: "close", "aria-label": "Close" }));
    const at = this.neighbours.indexOf(choice.point),
      count = this.neighbours.length;
    const turn = (text, label, step) =>
      button(
        text,
        () => {
          this.openPoint(this.neighbours[(at + step + count) % count], this.neighbours);
          this.element.querySelector(`[aria-label="${label}"]`).focus({ preventScroll: true });
        },
        { "aria-label": label },
      );
    const footer = html(
      "div",
      { class: "footer" },
      button("Section from here", () => actions.sectionFrom(choice.latlng)),
      count > 1 &&
        html(
          "span",
          { class: "pager" },
          turn("‹", "Previous point", -1),
          `${at + 1} of ${count} here`,
          turn("›", "Next point", 1),
        ),
    );
    // A button that replaces the card is gone before Leaflet can tell that its click was not on the map.
    const click = event => event.stopPropagation();
    return html(
      "div",
      { class: "card", role: "dialog", "aria-label": "Values here", tabindex: -1, click },
      heading,
      body,
      footer,
    );
  }
}
