// Decides what the map shows: what the address names, what the user picks, or the worst outage.

import { ask, domainOf, pause, Refusal, shrug } from "./api.js";
import { readBookmark, writeBookmark } from "./bookmark.js";

/** The share of the screen that a hole or a cell fills when the map goes to it. */
const CLOSE_UP = 0.45;
/** Browsers limit how often a page may change its address. */
const BOOKMARK_MS = 400;
const RETRY_MS = 500;

export class Router {
  /** `{layer}` or `{service}`. Null leaves the choice to the daemon. */
  wanted = null;
  /** Until someone uses the page, it goes to the worst outage by itself. */
  automatic = true;
  /** An address that has yet to be followed, because the daemon has yet to answer. */
  #bookmark = null;
  /** The address as it was last read or written. */
  #address = "";
  #described = null;
  #timer = 0;

  /** `pulse` fetches the wanted layer or service and shows it. */
  constructor({ map, inspector, outages, pulse }) {
    Object.assign(this, { map, inspector, outages, pulse });
    addEventListener("hashchange", () => this.#read());
    this.#read();
  }

  /** Follows a pulse that the map has been given. */
  follow(state) {
    const bookmark = this.#bookmark;
    const { cards, version } = state.outages;
    const described = [state.run, version].join();
    if (bookmark && (this.map.domain || bookmark.outage !== null)) {
      this.#bookmark = null;
      this.#open(bookmark);
    } else {
      const moved = this.automatic && this.#followWorst(cards, state.has_services);
      if (!moved && this.outages.selected !== null && described !== this.#described)
        this.#showOutage(this.outages.selected, false);
    }
    this.#described = described;
  }

  /** Writes the address once the view has had time to settle. */
  remember() {
    this.#timer ||= setTimeout(() => {
      this.#timer = 0;
      // A link may have changed the address, with its `hashchange` still to come.
      if (location.hash !== this.#address) return;
      if (this.map.domain && !this.automatic && !this.#bookmark)
        writeBookmark(this.map, this.outages.selected);
      this.#address = location.hash;
    }, BOOKMARK_MS);
  }

  /** Someone has used the page, so it keeps to what it shows. */
  hold() {
    this.automatic = false;
    this.wanted ??= this.map.query;
  }

  async goToDomain(domain) {
    this.hold();
    this.inspector.close();
    this.outages.select(null);
    if (await this.#switchTo(domain)) this.map.fit();
  }

  async goToFaults(layer) {
    await this.goToDomain({ layer });
    const bounds = await ask("faults", { layer }).catch(shrug);
    if (bounds && this.#shows({ layer }))
      this.map.steer(this.map.camera.framing(bounds, 2 * CLOSE_UP));
  }

  async goToOutage(id) {
    this.hold();
    this.inspector.close();
    await this.#showOutage(id, true);
  }

  async goToCell(domain, id) {
    await this.#goTo(await this.inspector.openCell(domain, id));
  }

  async goToHole(domain, id, position) {
    await this.#goTo(await this.inspector.openHole(domain, id, position ?? []));
  }

  goToAlert(alert) {
    if (alert.outage !== null) return this.goToOutage(alert.outage);
    if (alert.hole !== null) return this.goToHole(domainOf(alert), alert.hole, alert.point);
    if (alert.cell !== null) return this.goToCell(domainOf(alert), alert.cell);
    return this.goToDomain(domainOf(alert));
  }

  #read() {
    const bookmark = (this.#bookmark = readBookmark());
    this.#address = location.hash;
    this.wanted = bookmark.domain;
    this.automatic = !bookmark.domain && bookmark.outage === null;
    this.map.showComplex(bookmark.complex);
    this.inspector.close();
    this.outages.select(null);
  }

  #open({ domain, outage, hole, plane, view }) {
    const shown = this.map.domain;
    const found = this.#shows(domain);
    if (found && view && plane === shown.plane) this.map.steer(view, { instantly: true });
    else if (shown) this.map.fit();
    if (outage !== null) this.#showOutage(outage, !found);
    else if (domain && hole !== null) this.goToHole(domain, hole);
  }

  /** Says whether it changed the selection. It stays with an outage that is as severe as any. */
  #followWorst(cards, hasServices) {
    const current = cards.find(({ id }) => id === this.outages.selected);
    if (current?.area > 0 && current.severity === cards[0].severity) return false;
    const worst = cards.find(({ area }) => area > 0) ?? current;
    if (worst && worst !== current) {
      this.#showOutage(worst.id, true);
      return true;
    }
    if (!worst && this.outages.selected !== null) {
      this.outages.select(null);
      this.map.fit();
    }
    // The largest layer is chosen once, but a service replaces it as soon as there is one.
    if (!worst)
      this.wanted = hasServices && this.map.domain?.kind === "layer" ? null : this.map.query;
    return false;
  }

  async #showOutage(id, go) {
    if (id !== this.outages.selected) this.outages.select(id);
    const detail = await ask("outage", { id }).catch((error) => {
      if (error instanceof Refusal && error.status === 404) return { refusal: error.message };
      shrug(error);
      setTimeout(() => id === this.outages.selected && this.#showOutage(id, go), RETRY_MS);
    });
    if (!detail || id !== this.outages.selected) return;
    this.outages.select(id, detail);
    if (!detail.bounds) return;
    const domain = { service: detail.card.service };
    if (go) await this.#switchTo(domain);
    if (id === this.outages.selected && this.#shows(domain) && (go || this.map.followsOutage))
      this.map.followOutage(detail.bounds);
  }

  async #goTo(place) {
    if (!place) return;
    this.hold();
    if (await this.#switchTo(domainOf(place)))
      this.map.steer(this.map.camera.framing(place.bounds, CLOSE_UP));
  }

  #shows(domain) {
    const shown = this.map.domain;
    return Boolean(shown) && domain?.[shown.kind] === shown.name;
  }

  /** Waits while the daemon lays out a large network. Says whether the map shows it in the end. */
  async #switchTo(domain) {
    this.wanted = domain;
    while (this.wanted === domain && !this.#shows(domain)) {
      try {
        await this.pulse();
        break;
      } catch (error) {
        shrug(error);
        await pause(RETRY_MS);
      }
    }
    return this.#shows(domain);
  }
}
