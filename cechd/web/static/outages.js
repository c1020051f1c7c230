// The list of outages, worst first. The selected one shows more, and stays after it has ended.

import { button, byId, element, setText } from "./dom.js";
import * as format from "./format.js";
import { isLive } from "./link.js";

/** Characters of names that fit on a line of buttons. */
const CHIP_LINE = 42;

export class OutagePanel {
  /** The id of the selected outage. */
  selected = null;
  /** The daemon's description of it, or `{refusal}`. */
  #detail = null;
  #listing = { total: 0, cards: [] };
  /** Whether the selected outage lists all the sites that the daemon sent. */
  #unfolded = false;
  #rows = new Map();
  #now = 0;

  constructor({ onOutage, onCell }) {
    this.onOutage = onOutage;
    this.onCell = onCell;
  }

  /** Follows a pulse. */
  show({ outages, has_services, now }) {
    [this.#listing, this.#now] = [outages, now];
    byId("no-service").hidden = has_services;
    const calm = byId("no-outage");
    calm.hidden = !has_services || outages.total > 0;
    calm.classList.toggle("good", isLive());
    setText(calm.id, isLive() ? "No open outage" : "None known, but see the warning");
    setText("outage-total", outages.total ? `${format.whole(outages.total)} open` : "");
    const unlisted = outages.total - outages.cards.length;
    byId("more-outages").hidden = !unlisted;
    setText("unlisted", format.whole(unlisted));
    this.#render();
  }

  select(id, detail = null) {
    const changed = id !== this.selected || !this.#detail;
    if (changed) this.#unfolded = false;
    [this.selected, this.#detail] = [id, detail];
    this.#render();
    const row = this.#rows.get(id)?.node;
    // Only the list scrolls: on a phone, moving the page would take the map out of view.
    if (changed && row) byId("outages").scrollTop = row.offsetTop - byId("outage-list").offsetTop;
  }

  /** Rebuilds only the rows whose facts changed, so that a click in another is not lost. */
  #render() {
    const entries = new Map(this.#listing.cards.map((card) => [card.id, { card }]));
    const first = this.#detail && !entries.has(this.selected) ? [this.selected] : [];
    const ids = [...first, ...entries.keys()];
    if (this.#detail) entries.set(this.selected, { ...this.#detail, open: true });
    const rows = ids.map((id) => {
      const { card, absorbed_by, refusal, open } = entries.get(id);
      const facts = { id, card, absorbed_by, refusal, open, unfolded: open && this.#unfolded };
      const [known, signature] = [this.#rows.get(id), JSON.stringify(facts)];
      return [id, known?.signature === signature ? known : { signature, node: this.#row(facts) }];
    });
    this.#rows = new Map(rows);
    const [list, nodes] = [byId("outage-list"), rows.map(([, row]) => row.node)];
    for (const old of [...list.children]) if (!nodes.includes(old)) old.remove();
    nodes.forEach(
      (node, at) => list.children[at] === node || list.insertBefore(node, list.children[at]),
    );
    for (const age of list.querySelectorAll("[data-since]")) {
      const text = format.duration(this.#now - age.dataset.since);
      if (age.textContent !== text) age.textContent = text;
    }
  }

  #row({ id, card, absorbed_by, refusal, open }) {
    if (refusal) return element("li", "unknown selected", element("p", "who", refusal));
    const ended = Boolean(card.closed || absorbed_by);
    const mood = ended || !card.area ? "ended" : card.severity;
    const state = absorbed_by ? "merged" : ended ? "over" : card.area ? card.severity : "restored";
    const summary = button(
      "summary",
      () => this.onOutage(id),
      element(
        "span",
        "meta",
        element("span", "severity", state),
        element("bdi", "name", card.service),
        element("span", "number", `Outage ${id}`),
      ),
      element("span", "who", who(card, absorbed_by)),
      element("span", "", ...where(card)),
      element("span", "", ...when(card, ended)),
    );
    summary.ariaExpanded = Boolean(open);
    const successor =
      absorbed_by &&
      button("link", () => this.onOutage(absorbed_by), `Go to outage ${absorbed_by}`);
    const parts = [summary, successor, ...this.#details(card, ended, open)];
    return element("li", `${mood} ${open ? "selected" : ""}`, ...parts);
  }

  #details(card, ended, open) {
    const chips = (items, total) => this.#chips(card, items, total, open);
    const failed = `${format.count(card.cell_count, "cell")} ${ended ? "had failed" : "down"}`;
    const sites = card.site_count ? ` at ${format.count(card.site_count, "site")}` : "";
    const wake = !ended && card.wake_count > 0;
    return [
      card.place_count > 0 && element("p", "places", format.some(card.places, card.place_count)),
      card.cell_count > 0 && element("p", "", failed + sites),
      card.site_count > 0 && chips(card.sites, card.site_count),
      wake && element("p", "", `${format.count(card.wake_count, "sleeping cell")} to wake`),
      wake &&
        chips(
          card.wake.map((cell) => ({ name: cell, cell })),
          card.wake_count,
        ),
      open &&
        !ended &&
        card.site_count > 1 &&
        element(
          "p",
          "",
          "For the best order of repair: ",
          element("code", "", repairCommand(card)),
        ),
    ];
  }

  /** Buttons for sites or cells: a line or two of them, so that other outages stay in sight. */
  #chips({ id, service }, items, total, open) {
    const unfolded = open && this.#unfolded;
    const lead = items[0]?.repair_first ? "Repair first" : "";
    let room = unfolded ? Infinity : CHIP_LINE * (open ? 2 : 1) - lead.length;
    const shown = items.filter(({ name }, at) => (room -= name.length + 3) >= 0 || !at);
    const more = `and ${format.whole(total - shown.length)} more`;
    const unfold = async () => {
      if (!open) await this.onOutage(id);
      this.#unfolded = true;
      this.#render();
    };
    return element(
      "div",
      "chips",
      lead !== "" && element("span", "lead", lead),
      ...shown.map(({ name, cell }) => button("", () => this.onCell(service, cell), name)),
      total > shown.length && (unfolded ? element("span", "", more) : button("more", unfold, more)),
    );
  }
}

function who(card, absorbedBy) {
  if (absorbedBy) return `This outage became part of outage ${absorbedBy}`;
  if (card.closed) return "This outage is over";
  if (!card.area) return "Service is back; the outage closes if that lasts";
  const lost = [
    card.people > 0 && format.people(card.people),
    card.place_count > 0 && format.count(card.place_count, "place"),
  ].filter(Boolean);
  return `${lost.join(" and ") || format.namedArea(card.area, card.geographic)} without service`;
}

function where(card) {
  const { near, geographic, area, people, place_count, peak_people, peak_area } = card;
  const position = format.position(card.position, geographic);
  // The id of a site says little about where it is, so its position goes with it.
  const place = card.near_is_site
    ? ["Near site ", element("bdi", "", near), " ", element("span", "position", `(${position})`)]
    : near
      ? ["Near ", element("bdi", "", near)]
      : [`At ${position}`];
  const peak = peak_people ? format.people(peak_people) : format.namedArea(peak_area, geographic);
  if (!area) return [...place, ` · ${peak} at its worst`];
  if (people > 0 || place_count) return [...place, ` · ${format.namedArea(area, geographic)}`];
  return [...place, people === 0 && " · nobody lives there"];
}

function when({ opened, closed }, ended) {
  const start = new Date(opened);
  if (ended && closed) {
    const end = new Date(closed);
    const lasted = format.duration((end - start) / 1000);
    return [`${format.timeOfDay(start)} to ${format.timeOfDay(end)} · ${lasted}`];
  }
  const age = element("span");
  age.dataset.since = start / 1000;
  return [`Since ${format.timeOfDay(start)} · `, age];
}

/** The name is quoted if a shell would read any of it as syntax. */
function repairCommand({ service }) {
  const quoted = /^[\w.-]+$/.test(service) ? service : `'${service.replaceAll("'", "'\\''")}'`;
  return `cechd plan repair --service ${quoted}`;
}
