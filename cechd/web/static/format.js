// Numbers, places and times as the page shows them.

const WHOLE = new Intl.NumberFormat("en");
const ROUNDED = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const count = (value) => WHOLE.format(value);

export function measure(value) {
  if (value >= 1000) return count(Math.round(value));
  return value > 0 && value < 1e-5 ? value.toExponential(1) : ROUNDED.format(value);
}

export function length(value, geographic) {
  if (!geographic) return measure(value);
  return value >= 1000 ? `${measure(value / 1000)} km` : `${measure(value)} m`;
}

export function area(value, geographic) {
  if (!geographic) return `${measure(value)} units²`;
  return value >= 1e5 ? `${measure(value / 1e6)} km²` : `${measure(value)} m²`;
}

export function position([x, y], geographic) {
  if (!geographic) return [x, y].map((value) => Number(value.toFixed(3))).join(", ");
  const degrees = (value, sides) => `${Math.abs(value).toFixed(4)}° ${sides[Number(value < 0)]}`;
  return `${degrees(y, "NS")}, ${degrees(x > 180 ? x - 360 : x, "EW")}`;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.floor(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800
    ? `${Math.round(seconds / 3600)} h`
    : `${Math.round(seconds / 86400)} days`;
}

export const clock = (date) => date.toLocaleTimeString("en-GB");

/** The time of day, with the date too unless it is today. */
export function moment(date) {
  if (date.toDateString() === new Date().toDateString()) return clock(date);
  return `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${clock(date)}`;
}
