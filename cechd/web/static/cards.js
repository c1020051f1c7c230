// What the inspector says about a cell or a hole.

import { button, element, row } from "./dom.js";
import * as format from "./format.js";

const STATE_NAMES = { on: "On", sleep: "Asleep", fault: "Failed" };

export function cellCard({ cell, alone, site, mates, more_mates }, onCell) {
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
    row("Radius", format.length(cell.radius, geographic)),
    cell.site && row("Site", cell.site),
    cell.power !== undefined && row("Rated power", `${format.measure(cell.power)} W`),
  ];
  return [
    element("h2", "", "Cell"),
    element("h3", "", cell.id),
    element("dl", "rows", ...facts),
    outcome(cell.state === "on" ? "If it failed" : "If it came back", alone, geographic),
    site && outcome("If its whole site failed", site, geographic),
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

function outcome(title, { lost, gained, beta0, beta1, gravest }, geographic) {
  const [tone, verdict] =
    lost > 0
      ? ["bad", `${format.area(lost, geographic)} would go dark`]
      : gained > 0
        ? ["good", `${format.area(gained, geographic)} would be regained`]
        : ["", "Coverage would not change"];
  const shift = (name, change) =>
    change && row(name, `${format.count(change.before)} → ${format.count(change.after)}`);
  return element(
    "section",
    "",
    element("h2", "", title),
    element("p", `verdict ${tone}`, verdict),
    element("dl", "rows", shift("Holes", beta1), shift("Connected parts", beta0)),
    gravest && element("p", "note", `It would raise “${gravest}”.`),
  );
}

function cellLinks(title, ids, more, onCell) {
  return element(
    "section",
    "",
    element("h2", "", title),
    element("div", "chips", ...ids.map((id) => button("", () => onCell(id), id))),
    more > 0 && element("p", "note", `and ${format.count(more)} more`),
  );
}
