// Turns rows of spans into a few Plotly traces. The number of bars depends on the pixels, not on the plan.
import { groupBy } from "millwise/base/lists.js";
import { INK, LOOKS } from "millwise/charts/looks.js";
import { FONT, plain } from "millwise/charts/plot.js";

const NARROW_PX = 5;
const LEAST_PX = 1.5;
const SLIGHT_PX = 0.5;
const MARK_PX = 9;
const DIMMED = 0.4;
const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = `${FONT.size}px ${FONT.family}`;

/** @typedef {Span & { row: PlacedRow, span?: Span, narrow?: boolean }} Bar */

/** @type {(row: PlacedRow, share: number) => number} */
export function yOf(row, share) {
  return row.top + row.height * (1 - share);
}

/** @type {(rows: PlacedRow[], view: Viewport, chosen: SpanInRow[]) => Trace[]} */
export function laneTraces(rows, view, chosen) {
  const bars = rows.flatMap((row) => row.tracks.flatMap((track) => visibleBars(row, track, view)));
  /** @type {Bar[]} */
  const picked = chosen.map(({ row, span }) => ({ ...span, row, look: "chosen" }));
  const opacity = chosen.length ? DIMMED : 1;
  const order = Object.keys(LOOKS);
  const drawn = [...groupBy([...bars, ...picked], (bar) => bar.look)];
  drawn.sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
  return [
    ...drawn.map(([look, alike]) => ({
      ...(LOOKS[look].symbol ? markTrace : barTrace)(LOOKS[look], alike, view),
      name: look,
      opacity: look === "chosen" ? 1 : opacity,
    })),
    stepTrace(rows, view),
    labelTrace(
      [...bars.filter((bar) => !chosen.some(({ span }) => span === bar.span)), ...picked],
      view,
      opacity,
    ),
  ];
}

/**
 * Narrow neighbours that look alike become one bar, and one that would hide behind the last is left out.
 * @type {(row: PlacedRow, track: Span[], view: Viewport) => Bar[]}
 */
function visibleBars(row, track, { since, until, margin, unit }) {
  /** @type {Bar[]} */
  const bars = [];
  for (const span of track) {
    if (span.start > until + margin) break;
    if (span.end < since - margin) continue;
    const { start, end, look, low, high } = span;
    const last = bars.at(-1);
    if (LOOKS[look].symbol) {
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
    bars.push({ row, span, start, end, look, low, high, narrow, label: narrow ? null : span.label });
  }
  return bars;
}

/**
 * All the bars of one look as one filled outline, which costs far less than a bar trace's element for each.
 * @type {(look: Look, bars: Bar[], view: Viewport) => Trace}
 */
function barTrace({ fill, pattern, leastPx = LEAST_PX }, bars, { since, until, margin, unit }) {
  /** @type {(number | null)[][]} */
  const [x, y] = [[], []];
  /** @type {Trace} */
  const trace = { mode: "none", fill: "toself", fillcolor: fill, line: { simplify: false }, x, y };
  if (pattern) {
    const [shape, fgcolor] = pattern;
    trace.fillpattern = { shape, fgcolor, bgcolor: fill, size: 6, solidity: 0.22, fgopacity: 1 };
  }
  for (const { row, start, end, low, high, narrow } of bars) {
    const [from, to] = [Math.max(start, since - margin), Math.min(end, until + margin) - (narrow ? 0 : unit)];
    const lacking = Math.max(0, leastPx * unit - (to - from)) / 2;
    const [left, right, top, bottom] = [from - lacking, to + lacking, yOf(row, high), yOf(row, low)];
    x.push(left, right, right, left, null);
    y.push(top, top, bottom, bottom, null);
  }
  return trace;
}

/** @type {(look: Look, marks: Bar[], view: Viewport) => Trace} */
function markTrace({ fill, symbol }, marks) {
  return {
    mode: "markers",
    x: marks.map((mark) => (mark.start + mark.end) / 2),
    y: marks.map((mark) => yOf(mark.row, mark.low)),
    marker: { symbol, color: fill, size: 8, line: { color: "#fff", width: 0.7 } },
  };
}

/** @type {(rows: PlacedRow[], view: Viewport) => Trace} */
function stepTrace(rows, { since, until, margin }) {
  /** @type {(number | null)[][]} */
  const [x, y] = [[], []];
  for (const row of rows) {
    for (const { start, end, level } of row.steps ?? []) {
      if (end < since - margin || start > until + margin) continue;
      x.push(start, end);
      y.push(yOf(row, level), yOf(row, level));
    }
    x.push(null);
    y.push(null);
  }
  return { name: "steps", mode: "lines", x, y, line: { color: INK, width: 1.6 } };
}

/** @type {(bars: Bar[], view: Viewport, opacity: number) => Trace} */
function labelTrace(bars, { since, until, unit }, opacity) {
  /** @type {{ x: number[], y: number[], text: string[], textfont: { color: string[] } }} */
  const trace = { x: [], y: [], text: [], textfont: { color: [] } };
  for (const bar of bars) {
    const inView = bar.end > since && bar.start < until;
    const [start, end] = inView
      ? [Math.max(bar.start, since), Math.min(bar.end, until)]
      : [bar.start, bar.end];
    const room = (end - start) / unit - 5;
    const text =
      bar.label && room > 6 && [bar.label].flat().find((form) => ruler.measureText(form).width <= room);
    if (!text) continue;
    trace.x.push((start + end) / 2);
    trace.y.push(yOf(bar.row, (bar.low + bar.high) / 2));
    trace.text.push(plain(text));
    trace.textfont.color.push(opacity < 1 && bar.look !== "chosen" ? INK : (LOOKS[bar.look].text ?? INK));
  }
  return { name: "labels", mode: "text", ...trace };
}
