// Turns rows of spans into a few Plotly traces. The number of bars depends on the pixels, not on the plan.
//
// A row has `top` and `height` in pixels, and `tracks`: lists of spans sorted by start. A span has `start` and
// `end` on the axis, `low` and `high` as shares of the row's height, a `look`, and perhaps a `label`.
import { INK, LOOKS } from "./looks.js";
import { FONT, plain } from "./plot.js";

const NARROW_PX = 5;
const LEAST_PX = 1.5;
const SLIGHT_PX = 0.5;
const MARK_PX = 9;
const DIMMED = 0.4;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT.size}px ${FONT.family}`;

export function yOf(row, share) {
  return row.top + row.height * (1 - share);
}

/** `view` has the visible `since` and `until`, the `margin` to draw beyond them, and the axis `unit` a pixel. */
export function laneTraces(rows, view, chosen) {
  const bars = rows.flatMap((row) => row.tracks.flatMap((track) => visibleBars(row, track, view)));
  const picked = chosen.map(({ row, span }) => ({ ...span, row, look: "chosen" }));
  const opacity = chosen.length ? DIMMED : 1;
  const byLook = new Map(Object.keys(LOOKS).map((look) => [look, []]));
  for (const bar of [...bars, ...picked]) byLook.get(bar.look).push(bar);
  const drawn = [...byLook].filter(([, its]) => its.length);
  return [
    ...drawn.map(([look, its]) => ({
      ...(LOOKS[look].symbol ? markTrace : barTrace)(LOOKS[look], its, view),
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

/** Narrow neighbours that look alike become one bar, and one that would hide behind the last is left out. */
function visibleBars(row, track, { since, until, margin, unit }) {
  const bars = [];
  let last;
  for (const span of track) {
    if (span.start > until + margin) break;
    if (span.end < since - margin) continue;
    const { start, end, look, low, high } = span;
    if (LOOKS[look].symbol) {
      if (!last || start - last.start >= MARK_PX * unit) bars.push((last = { ...span, row }));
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
    bars.push((last = { row, span, start, end, look, low, high, narrow, label: !narrow && span.label }));
  }
  return bars;
}

/** All the bars of one look as one filled outline, which costs far less than a bar trace's element for each. */
function barTrace({ fill, pattern, leastPx = LEAST_PX }, bars, { since, until, margin, unit }) {
  const trace = { mode: "none", fill: "toself", fillcolor: fill, line: { simplify: false }, x: [], y: [] };
  if (pattern) {
    const [shape, fgcolor] = pattern;
    trace.fillpattern = { shape, fgcolor, bgcolor: fill, size: 6, solidity: 0.22, fgopacity: 1 };
  }
  for (const { row, start, end, low, high, narrow } of bars) {
    const [from, to] = [Math.max(start, since - margin), Math.min(end, until + margin) - (narrow ? 0 : unit)];
    const lacking = Math.max(0, leastPx * unit - (to - from)) / 2;
    const [left, right, top, bottom] = [from - lacking, to + lacking, yOf(row, high), yOf(row, low)];
    trace.x.push(left, right, right, left, null);
    trace.y.push(top, top, bottom, bottom, null);
  }
  return trace;
}

function markTrace({ fill, symbol }, marks) {
  return {
    mode: "markers",
    x: marks.map((mark) => (mark.start + mark.end) / 2),
    y: marks.map((mark) => yOf(mark.row, mark.low)),
    marker: { symbol, color: fill, size: 8, line: { color: "#fff", width: 0.7 } },
  };
}

/** A row's `steps` are spans with a `level`, joined into one line. */
function stepTrace(rows, { since, until, margin }) {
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

/** A label may be a list of texts, of which the first that fits is shown. */
function labelTrace(bars, { since, until, unit }, opacity) {
  const trace = { name: "labels", mode: "text", x: [], y: [], text: [], textfont: { color: [] } };
  for (const bar of bars) {
    const inView = bar.end > since && bar.start < until;
    const [start, end] = inView
      ? [Math.max(bar.start, since), Math.min(bar.end, until)]
      : [bar.start, bar.end];
    const room = (end - start) / unit - 5;
    const text =
      bar.label && room > 6 && [bar.label].flat().find((its) => ruler.measureText(its).width <= room);
    if (!text) continue;
    trace.x.push((start + end) / 2);
    trace.y.push(yOf(bar.row, (bar.low + bar.high) / 2));
    trace.text.push(plain(text));
    trace.textfont.color.push(opacity < 1 && bar.look !== "chosen" ? INK : (LOOKS[bar.look].text ?? INK));
  }
  return trace;
}
