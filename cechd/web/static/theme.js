// The style sheet's colours and type, for drawing on canvases.

import { colour } from "./colours.js";

const style = getComputedStyle(document.documentElement);

for (const name of "void line text dim cover deep on sleep fault hole complex".split(" ")) {
  colour[name] = style.getPropertyValue(`--${name}`).trim();
}

export const rem = () => parseFloat(style.fontSize);

export const font = (size) => `${size * rem()}px ${style.fontFamily}`;
