// Keeps the layer and the view in the address, so that a reload or a link shows the same place.

export function readBookmark() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [x, y, scale] = (fields.get("view") ?? "").split(",").map(Number);
  return {
    layer: fields.get("layer"),
    plane: fields.get("plane") ?? "",
    view: [x, y, scale].every(Number.isFinite) && scale > 0 ? { x, y, scale } : null,
    complex: fields.has("complex"),
  };
}

let timer = 0;

/** Waits for the view to rest, since browsers ration changes of address. */
export function writeBookmark(map) {
  timer ||= setTimeout(() => {
    timer = 0;
    if (!map.layer) return;
    const { x, y, scale } = map.camera;
    const fields = new URLSearchParams({ layer: map.layer.name });
    if (!map.fitted)
      fields.set("view", [x, y, scale].map((value) => Number(value.toPrecision(10))).join(","));
    if (!map.fitted && map.layer.plane) fields.set("plane", map.layer.plane);
    if (map.complex) fields.set("complex", "on");
    if (location.hash !== `#${fields}`) history.replaceState(null, "", `#${fields}`);
  }, 400);
}
