// The style sheet's colours and type, for drawing on canvases.

import { colour } from "./colours.js";

const NAMES = `void panel line text dim cover deep on sleep fault failed hole holeText complex good
  critical major minor warning info`;
const style = getComputedStyle(document.documentElement);

function readColours() {
  for (const name of NAMES.split(/\s+/)) {
    const property = name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    colour[name] = style.getPropertyValue(`--${property}`).trim();
  }
}

/** Calls back when the system switches between light and dark. */
export function onThemeChange(repaint) {
  matchMedia("(prefers-color-scheme: light)").addEventListener("change", () => {
    readColours();
    repaint();
  });
}

export const rem = () => parseFloat(style.fontSize);

export const font = (size, weight = 400) => `${weight} ${size * rem()}px ${style.fontFamily}`;

readColours();
