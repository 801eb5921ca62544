// Connects the panel, the pointer and the keyboard to the page.

const OPACITY_OVER_BASE_MAP = 65;
const LAYER_RADIOS = byId("layers").querySelectorAll("input");

function connectControls(page) {
  addMapControls(page);
  connectLayers(page);
  connectBaseMaps(page);
  connectTools(page);
  connectPointer(page);
  connectKeyboard(page);
  connectPrinting(page);
}

function setMenu(open) {
  document.body.classList.toggle("menu-open", open);
  byId("menu").setAttribute("aria-expanded", open);
  map.invalidateSize();
}

function connectLayers(page) {
  const showChosen = name => {
    const error = `${name}_std`;
    byId("period").value = "";
    page.show(byId("error").checked && ground.layers.has(error) ? error : name);
  };
  for (const radio of LAYER_RADIOS) {
    radio.parentNode.querySelector(".swatch").style.background = gradient(ground.layers.get(radio.value));
    radio.addEventListener("change", () => showChosen(radio.value));
  }
  listen("error", "change", () => showChosen(page.layer.errorOf ?? page.layer.name));
  listen("opacity", "input", ({ target }) => page.setOpacity(target.valueAsNumber));
  for (const overlay of page.overlays) {
    const change = () => page.switchOverlay(overlay, overlay.box.checked);
    overlay.box = html("input", { type: "checkbox", value: overlay.key, change });
    byId("overlays").append(html("label", {}, overlay.box, overlay.title));
  }
}

/** The only thing on the page that uses the network, and only once it is chosen. */
function connectBaseMaps(page) {
  let tiles;
  byId("base-map").value = "";
  listen("base-map", "change", ({ target }) => {
    tiles?.remove();
    if (!target.value) return;
    const { url, attribution, deepest, title } = DATA.baseMaps[target.value];
    const fromFile = location.protocol === "file:" ? ", and may refuse a page that is opened from a file" : "";
    tiles = L.tileLayer(url, { attribution, maxNativeZoom: deepest, maxZoom: map.getMaxZoom() })
      .once("tileerror", () => tell(`${title} did not load. It needs a connection${fromFile}.`, 10))
      .addTo(map);
    page.setOpacity(Math.min(100 * page.picture.opacity, OPACITY_OVER_BASE_MAP));
  });
}

function connectTools(page) {
  let typing;
  for (const id of ["period", "margin"]) {
    listen(id, "input", () => {
      clearTimeout(typing);
      typing = setTimeout(() => page.show(page.layer.name), 200);
    });
  }
  listen("period-clear", "click", () => {
    byId("period").value = "";
    byId("period").focus();
    page.show(page.layer.name);
  });
  listen("section-start", "click", () =>
    page.section.picking ? page.section.set([]) : page.startSection([]),
  );
  listen("section-close", "click", () => {
    page.section.set([]);
    map.getContainer().focus();
  });
  listen("copy-link", "click", () => page.link.copy());
  listen("menu", "click", () => {
    page.card.close();
    setMenu(!document.body.classList.contains("menu-open"));
  });
}

function connectPointer(page) {
  const hint = L.tooltip({ direction: "top", offset: [0, -6] });
  map.on("click", ({ latlng }) => page.pick(latlng));
  map.on("mousemove", ({ latlng, originalEvent }) => {
    const free =
      !page.section.picking && !originalEvent?.target.closest?.(".leaflet-popup, .leaflet-control");
    const [point] = free && !onPhone.matches ? page.points.under(latlng) : [];
    byId("view").classList.toggle("over-point", Boolean(point));
    if (point)
      hint
        .setLatLng(point.latlng)
        .setContent(html("span", {}, point.station))
        .addTo(map);
    else hint.remove();
  });
  map.on("mouseout movestart click", () => hint.remove());
}

function connectKeyboard(page) {
  const container = map.getContainer();
  container.setAttribute("role", "application");
  container.setAttribute("aria-label", "Map. Arrows move it, plus and minus zoom, Enter reads its middle.");
  listen("skip", "click", event => {
    event.preventDefault();
    container.focus();
  });
  container.addEventListener("keydown", event => {
    if (event.key !== "Enter" || event.target !== container) return;
    page.pick(map.getCenter());
    page.card.focus();
  });
  // The crosshair is for the keyboard alone, and Leaflet also focuses the map on a click.
  addEventListener("pointerdown", () => document.body.classList.remove("by-keyboard"), true);
  const onKey = ({ key }) => {
    if (key === "Tab" || key.startsWith("Arrow")) document.body.classList.add("by-keyboard");
    if (key !== "Escape") return;
    if (page.card.choice) page.card.close();
    else if (page.section.picking || page.section.complete) page.section.set([]);
    else setMenu(false);
  };
  addEventListener("keydown", onKey, true);
}

/** The paper shows all that the screen does, and afterwards the screen is as it was. */
function connectPrinting(page) {
  let screen;
  addEventListener("beforeprint", () => {
    const view = map.getBounds();
    screen ??= [map.getCenter(), map.getZoom()];
    document.body.classList.add("printing");
    map.invalidateSize({ animate: false });
    if (view.contains(ground.bounds)) page.showAll();
    else map.fitBounds(view, { animate: false });
    page.card.keepInView({ animate: false });
    page.section.draw();
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    map.invalidateSize({ animate: false }).setView(...screen, { reset: true });
    screen = null;
    page.section.draw();
  });
}

function addMapControls(page) {
  listen("show-all", "click", () => page.showAll());
  DATA.patches.forEach((corners, i) => {
    const click = () => map.fitBounds(corners, { padding: [24, 24], animate: false });
    const button = html("button", { type: "button", title: `Show patch ${i + 1}`, click }, String(i + 1));
    byId("extents").append(button);
  });
  addControl(byId("extents"), "topright");
  map.attributionControl.setPrefix('<a id="to-sources" href="#sources">Sources</a>');
  map.attributionControl.getContainer().addEventListener("click", event => {
    if (event.target.id !== "to-sources") return;
    event.preventDefault();
    setMenu(true);
    byId("sources").open = true;
    byId("sources").scrollIntoView();
    byId("sources").firstElementChild.focus();
  });
  const scale = L.control.scale({ maxWidth: 130 });
  const placeScale = () => scale.setPosition(onPhone.matches ? "topleft" : "bottomright");
  placeScale().addTo(map);
  onPhone.addEventListener("change", () => {
    placeScale();
    page.legend.settle();
  });
}
