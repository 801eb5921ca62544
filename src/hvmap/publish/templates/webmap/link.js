// Keeps the state of the page in its address, after the #.

const pairText = latlng => ground.shortened(latlng).join(",");

class Link {
  constructor(page) {
    this.page = page;
    map.on("moveend", () => this.save());
    // By the time of this event, a save that was due may have written over the new address.
    addEventListener("hashchange", ({ newURL }) => this.restore(new URL(newURL).hash));
  }

  /** The base map is left out, so that opening a link never uses the network. */
  text() {
    const { layer, picture, resonance, card, section, overlays } = this.page;
    const { lat, lng } = map.getCenter(),
      decimals = Math.ceil(0.302 * map.getZoom()) + 1;
    const isOn = overlay => map.hasLayer(overlay.layer);
    const keysOf = some => some.map(overlay => overlay.key).join();
    const fields = {
      view: [lat.toFixed(decimals), wrapped(lng).toFixed(decimals), map.getZoom()].join(),
      layer: layer.name,
      opacity: picture.opacity < 1 && String(Math.round(100 * picture.opacity)),
      show: keysOf(overlays.filter(overlay => overlay.off && isOn(overlay))),
      hide: keysOf(overlays.filter(overlay => !overlay.off && !isOn(overlay))),
      building: resonance && `${resonance.period},${resonance.percent}`,
      at: card.choice && pairText(card.choice.latlng),
      station: card.choice?.point?.station,
      section: section.complete && section.ends.map(pairText).join(),
    };
    const given = Object.entries(fields).filter(([, value]) => value);
    return `#${new URLSearchParams(given)}`.replaceAll("%2C", ",");
  }

  /** Soon rather than at once, because browsers limit how often the address may change. */
  save() {
    this.timer ??= setTimeout(() => this.write(), 150);
  }

  write() {
    this.timer = clearTimeout(this.timer);
    try {
      history.replaceState(null, "", location.href.split("#")[0] + this.text());
    } catch {
      // In a sandboxed frame, such as an e-mail preview, the address cannot be changed.
    }
  }

  async copy() {
    this.write();
    try {
      await navigator.clipboard.writeText(location.href);
      const isFile = location.protocol === "file:";
      tell(isFile ? "Link copied. It will work for others once this page is on a web host." : "Link copied.");
    } catch {
      tell("The link to this view is in the address bar: copy it from there.");
    }
  }

  /** Whatever is missing or makes no sense takes its opening value. */
  restore(hash = location.hash) {
    const { page } = this,
      fields = new URLSearchParams(hash.slice(1));
    const place = (lat, lon) => ground.near([clamp(lat, -85, 85), lon]);
    const numbersIn = (name, count) => {
      const numbers = (fields.get(name) ?? "").split(",").map(typedNumber);
      return numbers.length === count && numbers.every(known) ? numbers : null;
    };
    const view = numbersIn("view", 3),
      at = numbersIn("at", 2),
      ends = numbersIn("section", 4);
    page.card.close();
    page.section.set(ends ? [place(...ends.slice(0, 2)), place(...ends.slice(2))] : []);
    const listed = (name, { key }) => fields.get(name)?.split(",").includes(key) ?? false;
    for (const overlay of page.overlays) {
      page.switchOverlay(overlay, overlay.off ? listed("show", overlay) : !listed("hide", overlay));
    }
    [byId("period").value, byId("margin").value] = numbersIn("building", 2) ?? ["", byId("margin").defaultValue];
    page.setOpacity(numbersIn("opacity", 1)?.[0] ?? 100);
    page.show(fields.get("layer"));
    page.showAll();
    const goToView = () => view && map.setView(place(...view), view[2], { animate: false });
    goToView();
    const latlng = at && place(...at),
      point = page.points.named(fields.get("station"), latlng);
    if (point) page.card.openPoint(point, page.points.sharing(point));
    else if (latlng) page.card.open({ latlng });
    // On a phone the card has just taken part of the map's height.
    if (onPhone.matches) goToView();
  }
}
