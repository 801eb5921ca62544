// Shows a readout: in a pop-up or, on a phone, in a sheet under the map.

const MOST_NEIGHBOURS = 50;

const cardButton = (text, click, more = {}) => html("button", { type: "button", click, ...more }, text);

class Card {
  constructor(page) {
    Object.assign(this, { page, choice: null });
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
    // A closed pop-up stays in the page while it fades.
    const moveLegend = () => page.legend.giveWay(this.popup.isOpen() && this.element);
    map.on("moveend popupopen popupclose", () => requestAnimationFrame(moveLegend));
  }

  /** `neighbours` are the points that share the spot, to page through. */
  open(choice, neighbours = []) {
    this.choice = choice;
    this.neighbours = neighbours.slice(0, MOST_NEIGHBOURS);
    this.refresh();
    this.page.link.save();
  }

  openPoint(point, neighbours) {
    this.open({ latlng: point.latlng, point }, neighbours);
  }

  close() {
    if (this.element?.contains(document.activeElement)) map.getContainer().focus();
    this.open(null);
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

  /** Goes on to another of the points that share the spot. The button keeps the focus in the new card. */
  turnButton(text, label, step) {
    const { neighbours } = this;
    const turn = () => {
      const next = neighbours.indexOf(this.choice.point) + step;
      this.openPoint(neighbours.at(next % neighbours.length), neighbours);
      this.element.querySelector(`[aria-label="${label}"]`).focus({ preventScroll: true });
    };
    return cardButton(text, turn, { "aria-label": label });
  }

  pager() {
    const place = `${this.neighbours.indexOf(this.choice.point) + 1} of ${this.neighbours.length} here`;
    const [back, on] = [this.turnButton("‹", "Previous point", -1), this.turnButton("›", "Next point", 1)];
    return html("span", { class: "pager" }, back, place, on);
  }

  build() {
    const { choice, page } = this;
    const close = cardButton("×", () => this.close(), { class: "close", "aria-label": "Close" });
    const section = cardButton("Section from here", () => page.startSection([choice.latlng]));
    // A button that replaces the card is gone before Leaflet can tell that its click was not on the map.
    const click = event => event.stopPropagation();
    return html(
      "div",
      { class: "card", role: "dialog", "aria-label": "Values here", tabindex: -1, click },
      html("div", { class: "heading" }, readoutHeading(choice), close),
      readoutBody(choice, page),
      html("div", { class: "footer" }, section, this.neighbours.length > 1 && this.pager()),
    );
  }
}
