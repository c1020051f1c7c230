// The column of figures: lost ground, cells by state, Betti numbers and the health of the feed.

import { button, byId, element, row, setText } from "./dom.js";
import * as format from "./format.js";
import { colour } from "./colours.js";
import { drawTrend } from "./trend.js";

const STATES = ["on", "sleep", "fault"];
const RATE_WINDOW = 5;
const MOST_FAULTY_LAYERS = 10;
let readings = [];
const listed = {};

export function showDomain(domain) {
  const shown = (value) => (Number.isFinite(value) ? format.whole(value) : "–");
  showLoss(domain);
  setText("beta0", shown(domain?.beta0));
  setText("beta1", shown(domain?.beta1));
  byId("beta1").classList.toggle("some", domain?.beta1 > 0);
  const inHoles = domain?.beta1 && format.namedArea(domain.hole_area, domain.geographic);
  setText("hole-area", inHoles ? `${inHoles} in all` : "");
  setText(
    "cell-total",
    domain ? format.whole(STATES.reduce((sum, state) => sum + domain.cells[state], 0)) : "",
  );
  for (const state of STATES) {
    setText(`${state}-count`, shown(domain?.cells[state]));
    byId(`${state}-share`).hidden = !domain?.cells[state];
    byId(`${state}-share`).style.flexGrow = domain?.cells[state] ?? 0;
  }
  byId("fault-count").classList.toggle("bad", domain?.cells.fault > 0);
}

function showLoss(domain) {
  setText("domain-kind", domain?.kind ?? "Layer");
  setText("domain-name", domain?.name ?? "");
  const { lost_area: lost, covered_area: covered, geographic, summary } = domain ?? {};
  setText(
    "lost-area",
    Number.isFinite(lost) ? (lost ? format.area(lost, geographic) : "None") : "–",
  );
  byId("lost-area").classList.toggle("bad", lost > 0);
  setText("covered-area", Number.isFinite(covered) ? format.area(covered, geographic) : "–");
  const share = (part, whole) => `${format.whole(part)} of ${format.whole(whole)}`;
  const rows = [
    summary?.people > 0 && [
      "People cut off",
      format.whole(summary.lost_people),
      summary.lost_people > 0,
    ],
    summary?.people > 0 && ["People served", share(summary.served, summary.people)],
    summary?.places > 0 && [
      "Places served",
      share(summary.served_places, summary.places),
      summary.lost_places > 0,
    ],
    summary && [
      "Layers",
      format.some(summary.layers.slice(0, 4), summary.layers.length) || "none match",
      !summary.layers.length,
    ],
    summary?.left_out.length > 0 && [
      "Left out",
      format.some(summary.left_out.slice(0, 4), summary.left_out.length),
      true,
    ],
  ].filter(Boolean);
  setList("service-figures", rows, ([term, value, bad]) => row(term, value, bad ? "bad" : ""));
}

/** Rebuilds a list only on a change, so that a click is not lost to a refresh. */
function setList(id, items, build) {
  const signature = JSON.stringify(items);
  if (signature === listed[id]) return;
  listed[id] = signature;
  byId(id).replaceChildren(...items.map(build));
}

export function showFaults({ total, layers }, onLayer) {
  const line = ([name, failed]) =>
    button(
      "",
      () => onLayer(name),
      element("bdi", "", name),
      element("span", "bad", `${format.whole(failed)} failed`),
    );
  setList("faults", layers.slice(0, MOST_FAULTY_LAYERS), line);
  setText(
    "fault-total",
    total > MOST_FAULTY_LAYERS ? `worst ${MOST_FAULTY_LAYERS} of ${format.whole(total)}` : "",
  );
  byId("faults").parentElement.hidden = !total;
}

export function showLargestHoles(domain, onHole) {
  const holes = (domain?.largest ?? []).map(([id, area]) => [
    id,
    format.area(area, domain.geographic),
  ]);
  const line = ([id, area]) => button("", () => onHole(id), element("span", "", `#${id}`), area);
  setList("largest", holes, line);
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
  setText("event-rate", Number.isFinite(rate) ? format.figure(Number(rate.toFixed(1))) : "–");
  setText("rejected", format.whole(rejected));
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
