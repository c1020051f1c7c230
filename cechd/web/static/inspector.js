// The card that describes the selected cell or hole, kept up to date while it is open.

import { ask, domainOf, Refusal, shrug } from "./api.js";
import { cellCard, holeCard } from "./cards.js";
import { button, byId, element } from "./dom.js";

export class Inspector {
  #card = byId("inspector");
  /** The request behind the card: `{route, parameters, version}`. */
  #subject = null;
  #shown = "";

  constructor(map) {
    this.map = map;
    addEventListener("keydown", (event) => event.key === "Escape" && this.close());
  }

  /** Each of these resolves to the daemon's answer, or to nothing if there is none to show. */
  openCell(domain, id) {
    return this.#open("cell", { ...domain, id });
  }

  /** `position` is where to point if the hole has gone. */
  openHole(domain, id, position = []) {
    return this.#open("hole", { ...domain, id, x: position[0], y: position[1] });
  }

  async openAt(x, y, reach) {
    const found = await ask("pick", { ...this.map.query, x, y, reach }).catch(shrug);
    if (found?.id) this.openCell(this.map.query, found.id);
    else this.close();
  }

  /** Moves the card to the right if, on the left, it would hide a point so far across the map. */
  keepClearOf(across) {
    this.#card.classList.toggle("right", across < byId("stage").offsetWidth / 2.2);
  }

  close() {
    this.#subject = null;
    this.#shown = "";
    this.#card.hidden = true;
    this.map.select(null);
  }

  /** Asks again if the map has changed since the last answer. */
  async refresh() {
    if (this.#subject && this.#subject.version !== this.map.domain?.version)
      await this.#load(this.#subject);
  }

  #open(route, parameters) {
    this.#subject = { route, parameters };
    return this.#load(this.#subject);
  }

  async #load(subject) {
    try {
      const version = this.map.domain?.version;
      const answer = await ask(subject.route, subject.parameters);
      subject.version = version;
      if (subject !== this.#subject) return;
      const onCell = (id) => this.openCell(domainOf(answer), id);
      if (subject.route === "cell") {
        this.#show(answer, () => cellCard(answer, onCell), {
          cell: answer.cell.id,
          disk: answer.disk,
          mast: answer.mast,
        });
      } else {
        [subject.parameters.x, subject.parameters.y] = answer.position;
        this.#show(answer, () => holeCard(answer, onCell), {
          hole: answer.id,
          point: answer.point,
        });
      }
      return answer;
    } catch (error) {
      if (!(error instanceof Refusal) || subject !== this.#subject) return shrug(error);
      this.#show(
        error.message,
        () => [element("h2", "", subject.route), element("p", "note", error.message)],
        null,
      );
    }
  }

  /** Rebuilds the card only if its facts changed, so that a click or a selection in it survives. */
  #show(facts, build, selection) {
    const signature = JSON.stringify(facts);
    if (signature === this.#shown) return;
    this.#shown = signature;
    const close = button("close", () => this.close(), "✕");
    close.ariaLabel = "Close";
    this.#card.replaceChildren(close, ...build().filter(Boolean));
    const opening = this.#card.hidden;
    this.#card.hidden = false;
    // On a phone the card lies under the map, so the page scrolls to show them both.
    if (opening && this.#card.offsetTop > byId("stage").offsetHeight / 2)
      byId("stage").scrollIntoView();
    this.map.select(selection);
  }
}
