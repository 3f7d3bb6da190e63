// Paints rows of spans. The number of bars depends on the pixels, not on the plan.
import { groupBy } from "millwise/base/lists.js";
import { INK, LOOKS, paintOf } from "millwise/charts/looks.js";

const NARROW_PX = 5;
const LEAST_PX = 1.5;
const SLIGHT_PX = 0.5;
const MARK_PX = 9;
const DIMMED = 0.4;
const LOOK_ORDER = Object.keys(LOOKS);

/** @type {(view: Viewport, at: number) => number} */
export function xOf({ since, unit }, at) {
  return (at - since) / unit;
}

/** @type {(row: PlacedRow, share: number) => number} */
export function yOf(row, share) {
  return row.top + row.height * (1 - share);
}

/**
 * Narrow neighbours that look alike become one bar, and one that would hide behind the last is left out.
 * @type {(row: PlacedRow, track: Span[], view: Viewport) => Bar[]}
 */
export function visibleBars(row, track, { since, until, unit }) {
  /** @type {Bar[]} */
  const bars = [];
  for (const span of track) {
    if (span.start > until) break;
    if (span.end < since) continue;
    const { start, end, look, low, high } = span;
    const last = bars.at(-1);
    if (LOOKS[look].glyph) {
      if (!last || start - last.start >= MARK_PX * unit) bars.push({ ...span, row });
      continue;
    }
    if (LOOKS[look].slight && end - start < SLIGHT_PX * unit) continue;
    const narrow = end - start < NARROW_PX * unit;
    if (narrow && last?.narrow && start - last.end < unit) {
      const level = (Math.abs(last.high - high) + Math.abs(last.low - low)) * row.height < 1;
      if ((last.look === look && level) || end - last.start < LEAST_PX * unit) {
        last.end = Math.max(last.end, end);
        continue;
      }
    }
    bars.push({ row, start, end, look, low, high, narrow, label: narrow ? null : span.label });
  }
  return bars;
}

/**
 * Gives the labels that had room.
 * @type {(pen: Pen, bars: Bar[], view: Viewport, isDimmed: boolean) => string[]}
 */
export function paintBars(pen, bars, view, isDimmed) {
  const groups = [...groupBy(bars, (bar) => bar.look)];
  groups.sort(([a], [b]) => LOOK_ORDER.indexOf(a) - LOOK_ORDER.indexOf(b));
  [pen.globalAlpha, pen.textAlign, pen.textBaseline] = [isDimmed ? DIMMED : 1, "center", "middle"];
  for (const [name, alike] of groups) {
    const look = LOOKS[name];
    pen.fillStyle = paintOf(look, pen);
    for (const bar of alike) (look.glyph ? paintGlyph : paintBar)(pen, bar, look, view);
  }
  pen.globalAlpha = 1;
  return bars.flatMap((bar) => (bar.label ? paintLabel(pen, bar, view, isDimmed) : []));
}

/**
 * Its edges lie on the screen's pixels, which is sharper and quicker.
 * @type {(pen: Pen, bar: Bar, look: Look, view: Viewport) => void}
 */
function paintBar(pen, { row, start, end, low, high, narrow }, { leastPx = LEAST_PX }, view) {
  /** @type {(pixels: number) => number} */
  const snap = (pixels) => Math.round(pixels * view.density) / view.density;
  const from = xOf(view, Math.max(start, view.since));
  const to = xOf(view, Math.min(end, view.until)) - (narrow ? 0 : 1);
  const lacking = Math.max(0, leastPx - (to - from)) / 2;
  const [left, top] = [snap(from - lacking), snap(yOf(row, high))];
  pen.fillRect(left, top, snap(to + lacking) - left, snap(yOf(row, low)) - top);
}

/** @type {typeof paintBar} */
function paintGlyph(pen, { row, start, end, low }, { glyph }, view) {
  const [x, y] = [xOf(view, (start + end) / 2), yOf(row, low)];
  pen.beginPath();
  pen.moveTo(x, y - 4.5);
  const corners =
    glyph === "▲"
      ? [
          [4.5, 3],
          [-4.5, 3],
        ]
      : [
          [4.5, 0],
          [0, 4.5],
          [-4.5, 0],
        ];
  for (const [right, down] of corners) pen.lineTo(x + right, y + down);
  pen.fill();
}

/** @type {(pen: Pen, bar: Bar, view: Viewport, isDimmed: boolean) => string[]} */
function paintLabel(pen, { row, start, end, low, high, look, label }, view, isDimmed) {
  const [left, right] = [xOf(view, Math.max(start, view.since)), xOf(view, Math.min(end, view.until))];
  const room = right - left - 5;
  const text = room > 6 && [label ?? []].flat().find((form) => pen.measureText(form).width <= room);
  if (!text) return [];
  pen.fillStyle = isDimmed ? INK : (LOOKS[look].text ?? INK);
  pen.fillText(text, (left + right) / 2, yOf(row, (low + high) / 2) + 0.5);
  return [text];
}

/**
 * A line of steps, as one upright stroke for each column of pixels. A path of thousands is slow to paint.
 * @type {(pen: Pen, row: PlacedRow, view: Viewport) => void}
 */
export function paintSteps(pen, row, view) {
  pen.fillStyle = INK;
  let [x, y, top, bottom] = [NaN, NaN, NaN, NaN];
  /** @type {(to: number) => void} */
  const advance = (to) => {
    if (!(to > x)) return;
    pen.fillRect(x, top, 1, bottom - top + 2);
    pen.fillRect(x, y, to - x, 2);
    [x, top, bottom] = [to, y, y];
  };
  for (const { start, end, level } of row.steps ?? []) {
    if (end < view.since || start > view.until) continue;
    const [from, height] = [Math.round(xOf(view, start)), Math.round(yOf(row, level)) - 1];
    if (Number.isNaN(x)) [x, top, bottom] = [from, height, height];
    advance(from);
    [y, top, bottom] = [height, Math.min(top, height), Math.max(bottom, height)];
    advance(Math.round(xOf(view, end)));
  }
  advance(x + 1);
}
