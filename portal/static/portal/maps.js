// Draws each .map from the JSON inside it. Labels are set as text, never as HTML.
(() => {
  const PACIFIC = [[-60, -25], [70, 335]];
  const words = JSON.parse(document.getElementById("chart-words").textContent);

  function textNode(text, url) {
    const node = document.createElement(url ? "a" : "span");
    node.textContent = text;
    if (url) node.href = url;
    return node;
  }

  function addGraticule(map) {
    const lines = L.layerGroup().addTo(map);
    const style = { color: "#52606d", weight: 0.5, opacity: 0.3, interactive: false };
    const label = (position, degrees, sides, anchor) => {
      const text = `${Math.abs(+degrees.toFixed(2))}°${degrees % 180 ? sides[+(degrees < 0)] : ""}`;
      const icon = L.divIcon({ className: "graticule-label", html: text, iconAnchor: anchor });
      L.marker(position, { icon, interactive: false, keyboard: false }).addTo(lines);
    };
    map.on("moveend", () => {
      lines.clearLayers();
      const view = map.getBounds();
      const [west, south, east, north] = [view.getWest(), view.getSouth(), view.getEast(), view.getNorth()];
      const step = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30].find((size) => (east - west) / size < 8) || 60;
      for (let n = Math.ceil(west / step); n * step < east; n++) {
        L.polyline([[-85, n * step], [85, n * step]], style).addTo(lines);
        label([north, n * step], L.Util.wrapNum(n * step, [-180, 180], true), "EW", [-3, 0]);
      }
      for (let n = Math.ceil(south / step); n * step < north; n++) {
        L.polyline([[n * step, west], [n * step, east]], style).addTo(lines);
        label([n * step, west], n * step, "NS", [-3, 14]);
      }
    });
  }

  function drawContent(layer, content) {
    layer.clearLayers();
    content.cells?.corners.forEach(([south, west], at) => {
      const { degrees, colours, labels } = content.cells;
      L.rectangle([[south, west], [south + degrees, west + degrees]], { stroke: false, fillColor: colours[at], fillOpacity: 0.8 })
        .bindPopup(() => textNode(labels[at]))
        .addTo(layer);
    });
    for (const area of content.areas) {
      const shape = L.polygon(area.rings, {
        color: area.colour,
        weight: 1.5,
        smoothFactor: 0.2,
        fill: area.filled,
        fillOpacity: area.strong ? 0.4 : content.areas.length > 20 ? 0.06 : 0.15,
        dashArray: area.filled ? null : "5 5",
        interactive: Boolean(area.label),
      }).addTo(layer);
      const box = area.key && document.querySelector(`[data-area="${area.key}"]`);
      if (box) {
        const follow = () => shape.setStyle({ stroke: box.checked, fill: box.checked, fillOpacity: 0.13 });
        box.addEventListener("change", follow);
        follow();
      }
      if (area.label) shape.bindPopup(() => textNode(area.label, area.url));
      if (area.badge) {
        const icon = L.divIcon({ className: "area-badge", html: textNode(area.badge), iconSize: [20, 20] });
        L.marker(shape.getBounds().getCenter(), { icon, interactive: false, keyboard: false }).addTo(layer);
      }
    }
    L.polyline(content.lines ?? [], { color: "#1f2933", weight: 1.2, interactive: false }).addTo(layer);
    for (const points of content.points) {
      points.positions.forEach((position, at) => {
        const dot = L.circleMarker(position, {
          radius: points.radii[at],
          color: "#fff",
          weight: points.emphasised ? 1.2 : 0.3,
          fillColor: points.colour,
          fillOpacity: points.emphasised ? 0.95 : 0.55,
          interactive: points.labels.length > 0,
        }).addTo(layer);
        const url = points.names.length ? `${points.url}${encodeURIComponent(points.names[at])}/` : "";
        if (points.labels.length) dot.bindPopup(() => textNode(points.labels[at], url));
      });
    }
  }

  // The picture holds a class in each pixel. Returns the function that gives the classes their colours.
  function addImage(map, image) {
    const canvas = document.createElement("canvas");
    const context = canvas.getContext("2d", { willReadFrequently: true });
    const source = Object.assign(new Image(), { src: image.url });
    const classes = source.decode().then(() => {
      [canvas.width, canvas.height] = [source.width, source.height];
      context.drawImage(source, 0, 0);
      return new Uint8Array(new Uint32Array(context.getImageData(0, 0, source.width, source.height).data.buffer));
    });
    // Below the points and areas, and with the coast showing through.
    Object.assign(map.createPane("grid").style, { zIndex: 350, mixBlendMode: "multiply" });
    L.svgOverlay(canvas, image.bounds, { opacity: 0.8, className: "grid-image", pane: "grid" }).addTo(map);
    map.on("click", async ({ layerPoint, latlng }) => {
      const box = L.bounds(image.bounds.map((corner) => map.latLngToLayerPoint(corner)));
      const { x, y } = layerPoint.subtract(box.min).unscaleBy(box.getSize()).scaleBy(L.point(canvas.width, canvas.height)).floor();
      const label = box.contains(layerPoint) && image.labels[(await classes)[y * canvas.width + x] - 1];
      if (label) map.openPopup(textNode(label), latlng);
    });
    return async (colours) => {
      const bytes = colours.flatMap((colour) => colour.slice(1).padEnd(8, "f").match(/../g).map((pair) => parseInt(pair, 16)));
      const palette = new Uint32Array(new Uint8Array([0, 0, 0, 0, ...bytes]).buffer);
      const levels = await classes;
      const pixels = new Uint32Array(levels.length);
      for (let at = 0; at < levels.length; at++) pixels[at] = palette[levels[at]];
      context.putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), canvas.width), 0, 0);
    };
  }

  function drawLegend(box, entries) {
    box.hidden = !entries.length;
    box.replaceChildren();
    for (const entry of entries) {
      const row = L.DomUtil.create("div", "", box);
      L.DomUtil.create("i", entry.area ? "area" : "", row).style.background = entry.colour;
      row.append(entry.text);
    }
  }

  for (const element of document.querySelectorAll(".map")) {
    const first = JSON.parse(element.querySelector("script").textContent);
    const map = L.map(element, { preferCanvas: true, zoomSnap: 0.25, maxZoom: 13, scrollWheelZoom: false, zoomControl: false });
    L.control.zoom({ position: "topright", zoomInTitle: words["Zoom in"], zoomOutTitle: words["Zoom out"] }).addTo(map);
    map.attributionControl.setPrefix(false);
    // The wheel scrolls the page until the map is clicked.
    map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
    const bases = first.bases.map((base) => [
      base.name,
      L.tileLayer(base.url, { attribution: base.credit, referrerPolicy: "strict-origin" }),
    ]);
    bases[0][1].addTo(map);
    if (bases.length > 1) L.control.layers(Object.fromEntries(bases)).addTo(map);
    addGraticule(map);
    const legend = L.DomUtil.create("div", "map-legend");
    Object.assign(L.control({ position: "bottomright" }), { onAdd: () => legend }).addTo(map);

    const layer = L.layerGroup().addTo(map);
    const fit = (bounds) => {
      const single = bounds && bounds[1][0] - bounds[0][0] + bounds[1][1] - bounds[0][1] < 0.3;
      map.fitBounds(bounds || PACIFIC, { padding: [24, 24], maxZoom: single ? 6 : 9, animate: false });
    };
    const show = (content) => {
      drawContent(layer, content);
      drawLegend(legend, content.legend);
    };
    fit(first.bounds);
    show(first);
    new ResizeObserver(() => map.invalidateSize()).observe(element);
    const paint = first.image && addImage(map, first.image);
    paint?.(first.image.colours);
    element.quakeMap = { map, fit, show, paint, first };
  }
})();
