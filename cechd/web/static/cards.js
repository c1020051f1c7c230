// What the inspector says about a cell or a hole.

import { button, element, row } from "./dom.js";
import * as format from "./format.js";

const STATE_NAMES = { on: "On", sleep: "Asleep", fault: "Failed" };
const PREMISES = {
  on: ["If it failed", "If its whole site failed"],
  sleep: ["If it woke", "If its whole site woke"],
  fault: ["If it came back", "If its whole site came back"],
};

export function cellCard(
  { cell, sector, beamwidth, service, alone, site, mates, more_mates },
  onCell,
) {
  const geographic = cell.lon !== undefined;
  const facts = [
    row(
      "State",
      STATE_NAMES[cell.state] + (cell.protected ? ", protected" : ""),
      cell.state === "fault" ? "bad" : "",
    ),
    row(
      "Position",
      format.position(geographic ? [cell.lon, cell.lat] : [cell.x, cell.y], geographic),
    ),
    row("Layer", cell.layer),
    row(sector ? "Reach" : "Radius", format.length(cell.radius, geographic)),
    sector && row("Azimuth", `${format.figure(cell.azimuth, 4)}°`),
    sector && row("Beamwidth", `${format.figure(beamwidth, 4)}°`),
    cell.site && row("Site", cell.site),
    cell.power !== undefined && row("Rated power", `${format.figure(cell.power)} W`),
  ];
  const [alonePremise, sitePremise] = PREMISES[cell.state];
  return [
    element("h2", "", sector ? "Sector" : "Cell"),
    element("h3", "", cell.id),
    element("dl", "rows", ...facts),
    whatIf(alonePremise, alone, service, geographic),
    site && whatIf(sitePremise, site, service, geographic),
    mates.length > 0 && cellLinks("Same site", mates, more_mates, onCell),
  ];
}

export function holeCard({ id, open, area, position, geographic, cells, more_cells }, onCell) {
  const title = [element("h2", "", "Hole"), element("h3", "", `#${id}`)];
  const where = row("Position", format.position(position, geographic));
  if (!open) {
    const gone =
      "This hole has closed, merged with another or joined the outside. The mark shows where it was.";
    return [...title, element("dl", "rows", where), element("p", "note", gone)];
  }
  const facts = element("dl", "rows", row("Area", format.area(area, geographic)), where);
  return [...title, facts, cellLinks("Cells on its rim", cells, more_cells, onCell)];
}

/** `shown` is the name of the service on the map, if it shows one. */
function whatIf(title, { lost, gained, beta0, beta1, worst, services }, shown, geographic) {
  const [tone, verdict] =
    lost > 0
      ? ["bad", `${format.namedArea(lost, geographic)} would go dark`]
      : gained > 0
        ? ["good", `${format.namedArea(gained, geographic)} would be regained`]
        : ["", "Coverage would not change"];
  const effects = Object.entries(services).map(([name, impact]) => {
    const effect = serviceEffect(impact, name === shown, geographic);
    return effect && element("p", "", name !== shown && `Service ${name}: `, effect);
  });
  const shift = (name, change) =>
    change && row(name, `${format.whole(change.before)} → ${format.whole(change.after)}`);
  return element(
    "section",
    "",
    element("h2", "", title),
    element("p", `verdict ${tone}`, verdict),
    ...effects,
    element("dl", "rows", shift("Holes", beta1), shift("Connected parts", beta0)),
    worst && element("p", "note", `It would raise “${worst}”.`),
  );
}

/** Who would lose or regain a service. The area is left out if the verdict has given it. */
function serviceEffect(impact, areaGiven, geographic) {
  const [area, people, places, verb] = impact.lost_area
    ? [impact.lost_area, impact.lost_people, impact.places, "lose"]
    : [impact.gained_area, impact.gained_people, impact.gained_places, "regain"];
  if (!area) return areaGiven ? null : "no change";
  const who = [people > 0 && format.people(people), format.some(places.slice(0, 3), places.length)];
  if (who.some(Boolean)) return `${who.filter(Boolean).join(" and ")} would ${verb} service`;
  if (areaGiven) return people === 0 ? "Nobody lives there" : null;
  return `${format.namedArea(area, geographic)} would ${verb} service`;
}

function cellLinks(title, ids, more, onCell) {
  return element(
    "section",
    "",
    element("h2", "", title),
    element("div", "chips", ...ids.map((id) => button("", () => onCell(id), id))),
    more > 0 && element("p", "note", `and ${format.whole(more)} more`),
  );
}
