// Keeps what the page shows in its address, so that a reload or a link shows the same.

export function readBookmark() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [x, y, scale] = (fields.get("view") ?? "").split(",").map(Number);
  const id = (name) => (/^\d{1,15}$/.test(fields.get(name)) ? Number(fields.get(name)) : null);
  const kind = ["service", "layer"].find((name) => fields.has(name));
  return {
    domain: kind ? { [kind]: fields.get(kind) } : null,
    outage: id("outage"),
    hole: id("hole"),
    plane: fields.get("plane") ?? "",
    view: [x, y, scale].every(Number.isFinite) && scale > 0 ? { x, y, scale } : null,
    complex: fields.has("complex"),
  };
}

export function writeBookmark(map, outage) {
  const { x, y, scale } = map.camera;
  const fields = new URLSearchParams(outage === null ? {} : { outage });
  if (!map.followsOutage) fields.set(map.domain.kind, map.domain.name);
  if (!map.fitted)
    fields.set("view", [x, y, scale].map((value) => Number(value.toPrecision(10))).join(","));
  if (!map.fitted && map.domain.plane) fields.set("plane", map.domain.plane);
  if (map.complex) fields.set("complex", "on");
  if (location.hash !== `#${fields}`) history.replaceState(null, "", `#${fields}`);
}
