// The online base map: the only thing on the page that uses the network, and only once it is chosen.

function offerBaseMaps(baseMaps, switchedOn) {
  let tiles;
  byId("base-map").value = "";
  byId("base-map").addEventListener("change", ({ target }) => {
    tiles?.remove();
    const base = baseMaps[target.value];
    if (!base) return;
    const { url, attribution, deepest, title } = base;
    const advice =
      location.protocol === "file:"
        ? "It needs a connection, and may refuse a page that is opened from a file."
        : "It needs a connection.";
    tiles = L.tileLayer(url, { attribution, maxNativeZoom: deepest, maxZoom: map.getMaxZoom() })
      .once("tileerror", () => tell(`${title} did not load. ${advice}`, 10))
      .addTo(map);
    switchedOn();
  });
}
