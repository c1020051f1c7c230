// The menu of services and layers. It also says which of them have failed cells.

import { ask } from "./api.js";
import { byId, element } from "./dom.js";
import * as format from "./format.js";

export class Chooser {
  #menu = byId("layer");
  #options = { layer: new Map(), service: new Map() };
  #roster = null;
  #marked = [];
  #shown = null;

  constructor(onChoose) {
    this.#menu.addEventListener("change", () => {
      const { kind, name } = this.#menu.selectedOptions[0].dataset;
      onChoose({ [kind]: name });
    });
  }

  /** Follows a pulse. */
  async show({ roster, faults }, domain) {
    if (roster !== this.#roster) {
      const [services, layers] = await Promise.all([ask("services"), ask("layers")]);
      const groups = [
        this.#group("service", "Services", services),
        this.#group("layer", "Layers", layers),
      ];
      this.#menu.replaceChildren(...groups.filter((group) => group.children.length));
      this.#roster = roster;
    }
    const option = domain && this.#options[domain.kind].get(domain.name);
    // A menu that someone has open is left alone.
    if (option !== this.#shown || document.activeElement !== this.#menu) {
      this.#menu.selectedIndex = option?.index ?? -1;
      this.#shown = option;
    }
    const failed = new Map(faults.layers);
    for (const name of [...this.#marked, ...failed.keys()]) {
      const entry = this.#options.layer.get(name);
      const label = failed.has(name) ? `${name} (${format.whole(failed.get(name))} failed)` : name;
      if (entry && entry.textContent !== label) entry.textContent = label;
    }
    this.#marked = [...failed.keys()];
  }

  #group(kind, label, names) {
    const option = (name) => {
      const entry = new Option(name, kind === "layer" ? name : `service:${name}`);
      Object.assign(entry.dataset, { kind, name });
      return [name, entry];
    };
    this.#options[kind] = new Map(names.map(option));
    return Object.assign(element("optgroup", "", ...this.#options[kind].values()), { label });
  }
}
