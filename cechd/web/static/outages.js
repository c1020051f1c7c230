// The list of outages, worst first. The selected one shows more, and stays after it has ended.

import { button, byId, element, setText } from "./dom.js";
import * as format from "./format.js";

export class OutagePanel {
  /** The id of the selected outage. */
  selected = null;
  /** The daemon's description of it, or `{refusal}`. */
  #detail = null;
  #listing = { total: 0, cards: [] };
  #rows = new Map();
  #now = 0;

  constructor({ onOutage, onCell }) {
    this.onOutage = onOutage;
    this.onCell = onCell;
  }

  /** Follows a pulse. */
  show({ outages, has_services, now, stale, problem }) {
    [this.#listing, this.#now] = [outages, now];
    byId("no-service").hidden = has_services;
    const calm = byId("no-outage");
    calm.hidden = !has_services || outages.total > 0;
    calm.classList.toggle("good", !(stale || problem));
    setText(calm.id, stale || problem ? "None known, but see the warning" : "No open outage");
    setText("outage-total", outages.total ? `${format.whole(outages.total)} open` : "");
    const unlisted = outages.total - outages.cards.length;
    byId("more-outages").hidden = !unlisted;
    setText("unlisted", format.whole(unlisted));
    this.#render();
  }

  select(id, detail = null) {
    const changed = id !== this.selected || !this.#detail;
    [this.selected, this.#detail] = [id, detail];
    this.#render();
    const row = this.#rows.get(id)?.node;
    // Only the list scrolls: on a phone, moving the page would take the map out of view.
    if (changed && row) byId("outages").scrollTop = row.previousSibling ? row.offsetTop : 0;
  }

  /** Rebuilds only the rows whose facts changed, so that a click in another is not lost. */
  #render() {
    const entries = new Map(this.#listing.cards.map((card) => [card.id, { card }]));
    const first = this.#detail && !entries.has(this.selected) ? [this.selected] : [];
    const ids = [...first, ...entries.keys()];
    if (this.#detail) entries.set(this.selected, { ...this.#detail, open: true });
    const rows = ids.map((id) => {
      const { card, absorbed_by, refusal, open } = entries.get(id);
      const facts = { id, card, absorbed_by, refusal, open };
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
    const chips = (items, total) =>
      element(
        "div",
        "chips",
        ...items.map(([label, cell]) => button("", () => this.onCell(card.service, cell), label)),
        total > items.length &&
          element("span", "", `and ${format.whole(total - items.length)} more`),
      );
    const failed = `${format.count(card.cell_count, "cell")} ${ended ? "had failed" : "down"}`;
    const sites = card.site_count ? ` at ${format.count(card.site_count, "site")}` : "";
    return [
      card.place_count > 0 && element("p", "places", format.some(card.places, card.place_count)),
      card.cell_count > 0 && element("p", "", failed + sites),
      card.site_count > 0 &&
        chips(
          card.sites.map(({ name, cell }) => [name, cell]),
          card.site_count,
        ),
      !ended &&
        card.wake_count > 0 &&
        element("p", "", `${format.count(card.wake_count, "sleeping cell")} to wake`),
      !ended &&
        card.wake.length > 0 &&
        chips(
          card.wake.map((cell) => [cell, cell]),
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

function where({ near, position, geographic, area, people, place_count, peak_people, peak_area }) {
  const place = near
    ? ["Near ", element("bdi", "", near)]
    : [`At ${format.position(position, geographic)}`];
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
