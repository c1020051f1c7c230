// Numbers, places and times as the page shows them. Each function that has a namesake in
// cechd/text.py gives the same text, and a test compares them.

const LEAST_AREA = { true: 1e-4, false: 1e-12 };
const formats = [];

/** Rounds as Python does: from the number's exact value, and a tie to the even digit. */
function rounded(value, decimals) {
  formats[decimals] ??= new Intl.NumberFormat("en", {
    maximumFractionDigits: decimals,
    roundingMode: "halfEven",
  });
  return formats[decimals].format(value.toFixed(100));
}

export const whole = (value) => rounded(value, 0);

export function count(value, noun, plural = `${noun}s`) {
  return `${whole(value)} ${whole(value) === "1" ? noun : plural}`;
}

export const people = (value) =>
  value > 0 && value < 1 ? "under 1 person" : count(value, "person", "people");

/** At least `digits` significant digits, and never an exponent. */
export function figure(value, digits = 3) {
  if (!value) return "0";
  const decimals = digits - 1 - Math.floor(Math.log10(Math.abs(value)));
  return rounded(value, Math.min(Math.max(decimals, 0), 20));
}

export function area(value, geographic) {
  const least = LEAST_AREA[geographic];
  if (value > 0 && value < least) return `under ${area(least, geographic)}`;
  if (!geographic) return figure(value, 4);
  return Math.abs(value) >= 1e4 ? `${figure(value / 1e6)} km²` : `${figure(value, 4)} m²`;
}

/** For a sentence, where a bare number would not say what it is. */
export const namedArea = (value, geographic) =>
  geographic ? area(value, true) : `area ${area(value, false)}`;

export function duration(seconds) {
  const minutes = Math.floor(Math.max(seconds, 0) / 60);
  const [days, hours] = [Math.floor(minutes / 1440), Math.floor(minutes / 60) % 24];
  if (!minutes) return `${Math.floor(Math.max(seconds, 0))} s`;
  if (days) return `${days} d ${hours} h`;
  return hours ? `${hours} h ${minutes % 60} min` : `${minutes} min`;
}

/** The names that the daemon sent, and how many more of `total` there are. */
export const some = (names, total) =>
  names.join(", ") + (total > names.length ? ` and ${whole(total - names.length)} more` : "");

export function length(value, geographic) {
  if (!geographic) return figure(value);
  return value >= 1000 ? `${figure(value / 1000)} km` : `${figure(value)} m`;
}

export function position([x, y], geographic) {
  if (!geographic) return [x, y].map((value) => Number(value.toFixed(3))).join(", ");
  const degrees = (value, sides) => `${Math.abs(value).toFixed(4)}° ${sides[Number(value < 0)]}`;
  return `${degrees(y, "NS")}, ${degrees(x > 180 ? x - 360 : x, "EW")}`;
}

export const clock = (date) => date.toLocaleTimeString("en-GB");

/** The time of day, with the date too unless it is today. */
export function timeOfDay(date) {
  if (date.toDateString() === new Date().toDateString()) return clock(date);
  return `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${clock(date)}`;
}
