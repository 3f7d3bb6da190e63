// The frame of a chart of lanes: its axes, now, the frozen window, and the way of the order that is followed.
import { number } from "millwise/base/format.js";
import { timeTicks } from "millwise/base/time.js";
import { xOf, yOf } from "millwise/charts/lane_bars.js";
import { BLUE, GRID, INK, LOOKS, MUTED } from "millwise/charts/looks.js";

/** In pixels, above the first row and below the last. */
export const MARGIN = { top: 36, bottom: 20 };

/**
 * Paints what lies behind the bars, and gives the labels of the axis.
 * @type {(pen: Pen, picture: PlacedPicture, view: Viewport) => string[]}
 */
export function paintAxes(pen, { rows, bottom, byPosition, now, frozenUntil }, view) {
  const [ticks, height] = [(byPosition ? positionTicks : timeTicks)(view), bottom - MARGIN.top];
  [pen.textAlign, pen.textBaseline] = ["center", "bottom"];
  const labels = [];
  for (const [at, lines] of ticks) {
    const x = Math.round(xOf(view, at));
    pen.fillStyle = GRID;
    pen.fillRect(x, MARGIN.top, 1, height);
    pen.fillStyle = MUTED;
    const reach = Math.max(...lines.map((text) => pen.measureText(text).width)) / 2;
    if (x < reach || x + reach > view.width) continue;
    labels.push(lines.join(" "));
    for (const [n, text] of lines.entries()) pen.fillText(text, x, MARGIN.top - 14 * (lines.length - n) + 11);
  }
  pen.fillStyle = GRID;
  for (const row of rows)
    for (const { level } of row.ticks ?? []) pen.fillRect(0, Math.round(yOf(row, level)), view.width, 1);
  pen.fillStyle = "#cfd6df";
  for (const y of [...rows.filter((row, n) => row.group || !n).map((row) => row.top), bottom])
    pen.fillRect(0, y, view.width, 1);
  pen.fillStyle = "#2f6fb722";
  pen.fillRect(xOf(view, now), MARGIN.top, Math.max(0, frozenUntil - now) / view.unit, height);
  return labels;
}

/**
 * The nth order of a sequence lies between n - 1 and n.
 * @type {(view: Viewport) => Map<number, string[]>}
 */
function positionTicks({ since, until, unit }) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].find((size) => size >= 48 * unit) ?? 10_000;
  const ticks = new Map();
  for (let n = Math.max(1, Math.floor(since / step)) * step; n <= until + 1; n += step)
    ticks.set(n - 0.5, [number(n)]);
  return ticks;
}

/**
 * Paints what lies over the bars.
 * @type {(pen: Pen, picture: PlacedPicture, view: Viewport, chosen: SpanInRow[]) => void}
 */
export function paintMoments(pen, { bottom, now, frozenUntil, showsRoute }, view, chosen) {
  /** @type {(at: number, text: string, colour: string, dash: number[], textAt?: number) => void} */
  function mark(at, text, colour, dash, textAt = xOf(view, at)) {
    const x = xOf(view, at);
    if (x < 0 || x > view.width) return;
    [pen.strokeStyle, pen.lineWidth] = [colour, dash.length ? 1.2 : 1.6];
    pen.setLineDash(dash);
    pen.stroke(new Path2D(`M${x},${MARGIN.top}V${bottom}`));
    pen.setLineDash([]);
    const half = pen.measureText(text).width / 2 + 2;
    const middle = Math.max(half, Math.min(textAt, view.width - half));
    pen.clearRect(middle - half, bottom + 1, 2 * half, MARGIN.bottom);
    pen.fillStyle = colour;
    pen.fillText(text, middle, bottom + 4);
  }
  [pen.textAlign, pen.textBaseline] = ["center", "top"];
  if (frozenUntil > now)
    mark(frozenUntil, "frozen", BLUE, [2, 3], Math.max(xOf(view, frozenUntil) - 18, xOf(view, now) + 36));
  mark(now, "Now", INK, []);
  const order = chosen[0]?.span.order;
  if (!showsRoute || !order) return;
  if (order.due) mark(order.due, `${order.id} due`, order.late ? LOOKS.late.fill : MUTED, [7, 4]);
  pen.beginPath();
  for (const { row, span } of chosen)
    for (const at of [span.start, span.end]) pen.lineTo(xOf(view, at), yOf(row, (span.low + span.high) / 2));
  [pen.strokeStyle, pen.lineWidth] = [INK, 1.3];
  pen.stroke();
}
