// Colours for drawing on canvases.

/** By name. The page fills it from the style sheet, and the painter from the page. */
export const colour = {};

export const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

export const faded = (hex, alpha) => `rgb(${channels(hex).join(" ")} / ${alpha})`;
