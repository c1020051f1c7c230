// A Betti number over time, as a step chart.

import { freshContext } from "./dom.js";
import * as format from "./format.js";
import { colour, faded } from "./colours.js";
import { font, rem } from "./theme.js";

const SHORTEST_SPAN = 30;

/** `samples` are `[time, last value, lowest, highest]`, oldest first. */
export function drawTrend(canvas, samples, { now, longest, tone }) {
  const context = freshContext(canvas);
  if (!samples.length) return;
  // A young daemon has less to show than was asked for, and shows it across the whole chart.
  const span = Math.min(longest, Math.max(SHORTEST_SPAN, now - samples[0][0]));
  const lowest = Math.min(...samples.map((sample) => sample[2]));
  const highest = Math.max(...samples.map((sample) => sample[3]));
  const low = lowest <= highest / 2 ? 0 : lowest - 1;
  const high = Math.max(highest, low + 2);

  context.font = font(0.75);
  const right = canvas.clientWidth - context.measureText(format.whole(high)).width - 0.7 * rem();
  const [top, bottom] = [0.5 * rem(), canvas.clientHeight - 1.3 * rem()];
  const across = (time) => right * Math.min(1, Math.max(0, 1 - (now - time) / span));
  const down = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);

  context.textBaseline = "middle";
  for (const value of [low, high]) {
    context.fillStyle = colour.line;
    context.fillRect(0, Math.round(down(value)), right, 1);
    context.fillStyle = colour.dim;
    context.fillText(format.whole(value), right + 0.6 * rem(), down(value));
  }
  context.fillText(`${format.duration(span)} ago`, 0, bottom + 0.85 * rem());
  context.textAlign = "right";
  context.fillText("now", right, bottom + 0.85 * rem());

  const line = new Path2D();
  samples.forEach(([time, last, least, most], at) => {
    // A hole that opened and closed within one sample still shows, as a spike.
    const values = at ? [samples[at - 1][1], least, most, last] : [least, most, last];
    for (const value of values) line.lineTo(across(time), down(value));
  });
  const end = down(samples.at(-1)[1]);
  line.lineTo(right, end);

  const under = new Path2D(line);
  under.lineTo(right, bottom);
  under.lineTo(across(samples[0][0]), bottom);
  const wash = context.createLinearGradient(0, top, 0, bottom);
  wash.addColorStop(0, faded(tone, 0.3));
  wash.addColorStop(1, faded(tone, 0.03));
  context.fillStyle = wash;
  context.fill(under);
  Object.assign(context, { strokeStyle: tone, fillStyle: tone, lineWidth: 1.5, lineJoin: "round" });
  context.stroke(line);
  context.beginPath();
  context.arc(right, end, 3, 0, 2 * Math.PI);
  context.fill();
}
