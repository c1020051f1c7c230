// Building the page. Strings only ever become text nodes, so no id can turn into markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

export function button(className, onClick, ...children) {
  const node = element("button", className, ...children);
  node.addEventListener("click", onClick);
  return node;
}

/** One line of a `dl.rows`. */
export const row = (term, value, className) =>
  element("div", "", element("dt", "", ...[term].flat()), element("dd", className, value));

/** Leaves an unchanged node alone, which keeps a reader's text selection. */
export function setText(id, text) {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
}

/** Shows a message in its box, or hides the box if there is none. */
export function setNotice(id, text) {
  setText(id, text ?? "");
  byId(id).hidden = !text;
}

/** Makes a group of buttons act as a single choice. */
export function onChoice(id, choose) {
  const buttons = [...byId(id).children];
  for (const chosen of buttons) {
    chosen.addEventListener("click", () => {
      for (const other of buttons) other.ariaPressed = other === chosen;
      choose(chosen.value);
    });
  }
}

/** A cleared context that draws in CSS pixels, at `ratio` pixels of the canvas to each. */
export function freshContext(canvas, size = shownSize(canvas)) {
  const [width, height] = [size.width, size.height].map(
    (side) => Math.round(side * size.ratio) || 1,
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(size.ratio, size.ratio);
  return context;
}

function shownSize(canvas) {
  return { width: canvas.clientWidth, height: canvas.clientHeight, ratio: devicePixelRatio };
}
