// The column of figures: Betti numbers, cells by state and the health of the feed.

import { button, byId, element, row, setText } from "./dom.js";
import * as format from "./format.js";
import { colour } from "./colours.js";
import { drawTrend } from "./trend.js";

const STATES = ["on", "sleep", "fault"];
const RATE_WINDOW = 5;
let readings = [];
let listedHoles = "";

export function showLayer(layer) {
  const shown = (value) => (Number.isFinite(value) ? format.count(value) : "–");
  setText("beta0", shown(layer?.beta0));
  setText("beta1", shown(layer?.beta1));
  byId("beta1").classList.toggle("some", layer?.beta1 > 0);
  setText(
    "hole-area",
    layer?.beta1 ? `${format.area(layer.hole_area, layer.geographic)} dark` : "",
  );
  setText(
    "covered-area",
    layer?.covered_area ? `${format.area(layer.covered_area, layer.geographic)} covered` : "",
  );
  setText(
    "cell-total",
    layer ? format.count(STATES.reduce((sum, state) => sum + layer.cells[state], 0)) : "",
  );
  for (const state of STATES) {
    setText(`${state}-count`, shown(layer?.cells[state]));
    byId(`${state}-share`).hidden = !layer?.cells[state];
    byId(`${state}-share`).style.flexGrow = layer?.cells[state] ?? 0;
  }
  byId("fault-count").classList.toggle("bad", layer?.cells.fault > 0);
}

/** Rebuilt only on a change, so that a click is not lost to a refresh. */
export function showLargestHoles(layer, onHole) {
  const holes = (layer?.largest ?? []).map(([id, area]) => [
    id,
    format.area(area, layer.geographic),
  ]);
  if (String(holes) === listedHoles) return;
  listedHoles = String(holes);
  const line = ([id, area]) => button("", () => onHole(id), element("span", "", `#${id}`), area);
  byId("largest").replaceChildren(...holes.map(line));
  byId("largest").parentElement.hidden = !holes.length;
}

export function showHistory({ beta0, beta1, now, span }) {
  drawTrend(byId("beta0-trend"), beta0, { now, longest: span, tone: colour.on });
  drawTrend(byId("beta1-trend"), beta1, { now, longest: span, tone: colour.hole });
}

export function showFeed({ now, events, rejected, links, sources }) {
  // A count that fell belongs to a daemon that has restarted.
  readings = readings.filter(
    (reading) => reading.now > now - RATE_WINDOW && reading.events <= events,
  );
  readings.push({ now, events });
  const rate = (events - readings[0].events) / (now - readings[0].now);
  setText("event-rate", Number.isFinite(rate) ? format.measure(Number(rate.toFixed(1))) : "–");
  setText("rejected", format.count(rejected));
  byId("rejected").classList.toggle("bad", rejected > 0);
  const connected = links.filter((link) => link.connected).length;
  setText("connected", `${connected} of ${links.length}`);
  byId("connected").classList.toggle("bad", connected < links.length);
  byId("sources").replaceChildren(...sources.map((source) => sourceRow(source, now)));
}

function sourceRow({ name, silent, last_heard }, now) {
  const term = [element("i", silent ? "key fault" : "key good"), name];
  const age = format.duration(now - Date.parse(last_heard) / 1000);
  return silent ? row(term, `silent for ${age}`, "bad") : row(term, `heard ${age} ago`);
}
