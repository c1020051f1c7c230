// Says whether what the page shows is the present.

import { Refusal } from "./api.js";
import { setNotice, setText } from "./dom.js";
import * as format from "./format.js";

let lastContact = null;

function show(state, label, banner) {
  document.body.dataset.link = state;
  setText("link", label);
  setNotice("banner", banner);
}

/** `wanted` is the layer or service that was asked for, and `domain` is the one on show. */
export function showContact(state, domain, wanted) {
  const { problem, storage_error, stale, stale_reason, sources, links } = state;
  const lost = links.filter((link) => link.lost).map((link) => link.endpoint);
  lastContact = new Date();
  const silent = sources.filter((source) => source.silent).map((source) => source.name);
  if (problem) {
    const cause = storage_error ? ` This picture may be out of date (${storage_error}).` : "";
    show("failing", "Not ready", problem + cause);
  } else if (stale) {
    const warning = `This picture may be wrong. ${stale_reason ?? "Events may have been missed"}.`;
    show("doubtful", "Possibly stale", `${warning} Sync an inventory with cechd load --sync.`);
  } else if (lost.length) {
    const names = format.some(lost.slice(0, 3), lost.length);
    show("doubtful", "Feed lost", `The link to ${names} is lost, so faults may be missing.`);
  } else if (silent.length) {
    const names = format.some(silent.slice(0, 3), silent.length);
    show("doubtful", "Feed silent", `Nothing is heard from ${names}, so faults may be missing.`);
  } else {
    const empty = "No cells yet. Send events, or load an inventory with cechd load.";
    const [kind, name] = Object.entries(wanted ?? {})[0] ?? [];
    const missing = kind && (kind !== domain?.kind || name !== domain.name);
    show("live", "Live", !domain ? empty : missing ? `There is no ${kind} “${name}”.` : null);
  }
}

export const isLive = () => document.body.dataset.link === "live";

export function showFailure(error) {
  const age = lastContact ? ` This picture is from ${format.timeOfDay(lastContact)}.` : "";
  if (!(error instanceof Refusal)) show("lost", "Reconnecting", `No answer from the daemon.${age}`);
  else if (error.status === 503) show("starting", "Waiting", error.message + age);
  else show("lost", "Refused", error.message + age);
}
