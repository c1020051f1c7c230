// Wires the parts of the page together, and keeps them in step with the daemon.

import { AlertList } from "./alerts.js";
import { ask, pause, shrug } from "./api.js";
import { readBookmark, writeBookmark } from "./bookmark.js";
import { byId, onChoice, setText } from "./dom.js";
import { showFeed, showHistory, showLargestHoles, showLayer } from "./figures.js";
import * as format from "./format.js";
import { Inspector } from "./inspector.js";
import { showContact, showFailure } from "./link.js";
import { LiveMap } from "./map.js";

const PULSE_MS = 250;
const PULSE_PATIENCE_MS = 5000;
/** The share of the screen that a hole or a cell fills when the map goes to it. */
const CLOSE_UP = 0.45;

let bookmark = readBookmark();
/** Null leaves the choice to the daemon. */
let wantedLayer = bookmark.layer;
let span = 300;
let previous = {};

const map = new LiveMap({
  onHole: (id) => inspector.openHole(map.layer.name, id),
  onPoint: (x, y, reach) => inspector.openAt(x, y, reach),
  onSettle: () => writeBookmark(map),
});
const inspector = new Inspector(map);
const alerts = new AlertList(goToAlert);

/** Fetches what changed. A poll needs no repair after a restart or a broken link. */
async function pulse() {
  const asked = { layer: wantedLayer, floor: alerts.floor, since: alerts.since };
  const state = await ask("pulse", asked, PULSE_PATIENCE_MS);
  if (state.roster !== previous.roster) await listLayers();
  if (asked.layer !== wantedLayer) return;
  if (previous.run && state.run !== previous.run) alerts.clear();
  else if (asked.floor === alerts.floor && asked.since === alerts.since) alerts.add(state.alerts);
  previous = state;

  const switched = state.layer?.name !== map.layer?.name;
  wantedLayer ??= state.layer?.name;
  map.show(state.layer);
  if (state.layer) restoreBookmark(state.layer);
  if (switched || document.activeElement !== byId("layer"))
    byId("layer").value = state.layer?.name ?? "";
  if (switched) refreshHistory();
  document.title = state.layer ? `${state.layer.name} · cechd` : "cechd";
  setText("step", format.count(state.step));
  showContact(state);
  showLayer(state.layer);
  showLargestHoles(state.layer, (id) => goToHole(map.layer.name, id));
  showFeed(state);
}

function restoreBookmark({ name, plane }) {
  if (bookmark?.view && bookmark.layer === name && bookmark.plane === plane)
    map.steer(bookmark.view, { instantly: true });
  bookmark = null;
}

async function listLayers() {
  const names = await ask("layers");
  byId("layer").replaceChildren(...names.map((name) => new Option(name, name)));
  byId("layer").value = map.layer?.name ?? "";
}

async function refreshHistory() {
  const layer = map.layer?.name;
  const history = layer
    ? await ask("history", { layer, span }).catch(shrug)
    : { beta0: [], beta1: [] };
  if (history && layer === map.layer?.name) showHistory(history);
}

async function switchLayer(name) {
  wantedLayer = name;
  if (name !== map.layer?.name) await pulse().catch(shrug);
}

async function goTo(place) {
  if (!place) return;
  await switchLayer(place.layer);
  map.steer(map.camera.framing(place.bounds, CLOSE_UP));
}

async function goToHole(layer, id, position) {
  await goTo(await inspector.openHole(layer, id, position));
}

async function goToAlert({ layer, hole, point, cell }) {
  if (hole !== null) return goToHole(layer, hole, point);
  if (cell !== null) return goTo(await inspector.openCell(cell));
  inspector.close();
  await switchLayer(layer);
  map.fit();
}

function showComplex(shown) {
  map.complex = shown;
  byId("complex").ariaPressed = shown;
  map.refresh();
}

async function repeat(milliseconds, work) {
  for (;;) {
    await work();
    await pause(milliseconds);
  }
}

byId("layer").addEventListener("change", (event) => {
  inspector.close();
  switchLayer(event.target.value);
});
byId("find").addEventListener("submit", async (event) => {
  event.preventDefault();
  const id = byId("find-id").value;
  if (id) goTo(await inspector.openCell(id));
});
byId("complex").addEventListener("click", () => showComplex(!map.complex));
byId("fit").addEventListener("click", () => map.fit());
byId("zoom-in").addEventListener("click", () => map.zoom(2));
byId("zoom-out").addEventListener("click", () => map.zoom(1 / 2));
onChoice("spans", (seconds) => {
  span = Number(seconds);
  refreshHistory();
});
showComplex(bookmark.complex);

repeat(PULSE_MS, () =>
  pulse().catch((error) => {
    shrug(error);
    showFailure(error);
  }),
);
repeat(1000, refreshHistory);
repeat(1000, () => inspector.refresh());
repeat(250, () => setText("clock", format.clock(new Date())));
