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

export function showContact({ problem, stale, sources, layer }) {
  lastContact = new Date();
  if (problem) show("failing", "Not ready", problem);
  else if (stale)
    show(
      "doubtful",
      "Possibly stale",
      "Events may have been missed. Sync an inventory with cechd load --sync.",
    );
  else if (sources.some((source) => source.silent)) show("doubtful", "Feed silent");
  else
    show(
      "live",
      "Live",
      layer ? null : "No cells yet. Send events, or load an inventory with cechd load.",
    );
}

export function showFailure(error) {
  const age = lastContact ? ` This picture is from ${format.moment(lastContact)}.` : "";
  if (!(error instanceof Refusal)) show("lost", "Reconnecting", `No answer from the daemon.${age}`);
  else if (error.status === 503) show("starting", "Waiting", error.message + age);
  else show("lost", "Refused", error.message + age);
}
