// Wires the parts of the page together, and keeps them in step with the daemon.

import { AlertList } from "./alerts.js";
import { ask, pause, shrug } from "./api.js";
import { Chooser } from "./chooser.js";
import { byId, onChoice, setText } from "./dom.js";
import { showDomain, showFaults, showFeed, showHistory, showLargestHoles } from "./figures.js";
import * as format from "./format.js";
import { Inspector } from "./inspector.js";
import { showContact, showFailure } from "./link.js";
import { LiveMap } from "./map.js";
import { OutagePanel } from "./outages.js";
import { Router } from "./router.js";
import { onThemeChange } from "./theme.js";

const PULSE_MS = 250;
const PULSE_PATIENCE_MS = 5000;

let span = 300;
let run = null;

const map = new LiveMap({
  onOutage: (id) => router.goToOutage(id),
  onHole: (id) => inspector.openHole(map.query, id),
  onPoint: (x, y, reach) => inspector.openAt(x, y, reach),
  onPress: (across) => inspector.keepClearOf(across),
  onUse: () => router.hold(),
  onSettle: () => router.remember(),
});
const inspector = new Inspector(map);
const outages = new OutagePanel({
  onOutage: (id) => router.goToOutage(id),
  onCell: (service, id) => router.goToCell({ service }, id),
});
const router = new Router({ map, inspector, outages, pulse });
const chooser = new Chooser((domain) => router.goToDomain(domain));
const alerts = new AlertList((alert) => router.goToAlert(alert));

/** Fetches what changed. A poll needs no repair after a restart or a broken link. */
async function pulse() {
  const { wanted } = router;
  const { floor, since } = alerts;
  const state = await ask("pulse", { ...wanted, floor, since }, PULSE_PATIENCE_MS);
  const domain = state.service ?? state.layer;
  const outdated = () => JSON.stringify(wanted) !== JSON.stringify(router.wanted);
  if (!outdated()) await chooser.show(state, domain);
  if (outdated()) return;
  if (run && state.run !== run) alerts.clear();
  else if (floor === alerts.floor && since === alerts.since) alerts.add(state.alerts);
  run = state.run;

  const switched = domain?.kind !== map.domain?.kind || domain?.name !== map.domain?.name;
  showContact(state, domain, router.automatic ? null : wanted);
  map.show(domain, state);
  outages.show(state);
  router.follow(state);
  if (switched) refreshHistory();
  const open = state.outages.total && format.count(state.outages.total, "outage");
  document.title = [open, domain?.name, "cechd"].filter(Boolean).join(" · ");
  setText("step", format.whole(state.step));
  showDomain(domain);
  showFaults(state.faults, (layer) => router.goToFaults(layer));
  showLargestHoles(domain, (id) => router.goToHole(map.query, id));
  showFeed(state);
}

async function refreshHistory() {
  const { query } = map;
  const history = query
    ? await ask("history", { ...query, span }).catch(shrug)
    : { beta0: [], beta1: [] };
  if (history && JSON.stringify(query) === JSON.stringify(map.query)) showHistory(history);
}

async function repeat(milliseconds, work) {
  for (;;) {
    await work();
    await pause(milliseconds);
  }
}

byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  const id = byId("find-id").value;
  if (id) router.goToCell(map.query, id);
});
byId("tools").addEventListener("click", () => router.hold());
byId("complex").addEventListener("click", () => map.showComplex(!map.complex));
byId("fit").addEventListener("click", () => map.fit());
byId("zoom-in").addEventListener("click", () => map.zoom(2));
byId("zoom-out").addEventListener("click", () => map.zoom(1 / 2));
onChoice("spans", (seconds) => {
  span = Number(seconds);
  refreshHistory();
});
onThemeChange(() => map.refresh());

repeat(PULSE_MS, () =>
  pulse().catch((error) => {
    shrug(error);
    showFailure(error);
  }),
);
repeat(1000, refreshHistory);
repeat(1000, () => inspector.refresh());
repeat(250, () => setText("clock", format.clock(new Date())));
