// The list of the latest alerts, newest first.

import { button, byId, element, onChoice } from "./dom.js";
import * as format from "./format.js";

const MOST_SHOWN = 60;

export class AlertList {
  /** The lowest severity on show. */
  floor = "info";
  /** The newest alert seen. */
  since = 0;
  #list = byId("alerts");
  #waiting = [];
  #held = false;

  constructor(onPick) {
    this.onPick = onPick;
    onChoice("floors", (floor) => {
      this.floor = floor;
      this.clear();
    });
    // Rows must not slide from under a pointer that is about to click. A pointer that is left on
    // the list must not stop it for good, so the hold ends after a few seconds.
    let lapse = 0;
    this.#list.addEventListener("pointermove", () => {
      this.#hold(true);
      clearTimeout(lapse);
      lapse = setTimeout(() => this.#hold(false), 4000);
    });
    this.#list.addEventListener("pointerleave", () => this.#hold(false));
  }

  clear() {
    this.since = 0;
    this.#waiting = [];
    this.#list.replaceChildren();
  }

  /** Takes alerts oldest first. */
  add(alerts) {
    this.since = alerts.at(-1)?.seq ?? this.since;
    this.#waiting = [...this.#waiting, ...alerts].slice(-MOST_SHOWN);
    byId("held").hidden = !(this.#held && this.#waiting.length);
    if (this.#held) return;
    this.#list.prepend(...this.#waiting.reverse().map((alert) => this.#row(alert)));
    this.#waiting = [];
    while (this.#list.children.length > MOST_SHOWN) this.#list.lastChild.remove();
  }

  #hold(held) {
    this.#held = held;
    this.add([]);
  }

  #row(alert) {
    const meta = element(
      "span",
      "meta",
      element("span", "severity", alert.severity),
      element("span", "kind", alert.kind.replace(/^service\./, "")),
      element("span", "name", alert.service ?? alert.layer),
      element("time", "", format.timeOfDay(new Date(alert.time))),
    );
    const link = button(
      "",
      () => this.onPick(alert),
      meta,
      element("span", "summary", alert.summary),
    );
    link.disabled = !(alert.layer ?? alert.service);
    return element("li", alert.severity, link);
  }
}
