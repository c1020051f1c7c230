// The style sheet's colours and type, for drawing on canvases.

const style = getComputedStyle(document.documentElement);
const NAMES = ["void", "line", "text", "dim", "cover", "deep", "on", "sleep", "fault", "hole", "complex"];

export const colour = Object.fromEntries(NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));

export const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

export const faded = (hex, alpha) => `rgb(${channels(hex).join(" ")} / ${alpha})`;

export const rem = () => parseFloat(style.fontSize);

export const font = (size) => `${size * rem()}px ${style.fontFamily}`;
