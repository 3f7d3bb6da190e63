// The frame of a chart of lanes: its axes, now, the frozen window, and the way of the order that is followed.
import { timeTicks } from "millwise/base/time.js";
import { yOf } from "millwise/charts/lane_traces.js";
import { BLUE, GRID, INK, LOOKS, MUTED } from "millwise/charts/looks.js";
import { plain } from "millwise/charts/plot.js";

export const MARGIN = { l: 0, r: 0, t: 36, b: 20, pad: 0, autoexpand: false };

/**
 * A vertical line. Its text keeps clear of that of the line at `clearOf`.
 * @typedef {{ at: number, text: string, color: string, anchor: "left" | "center" | "right",
 *   dash?: Plotly.Dash, clearOf?: number }} Mark
 * @typedef {Partial<Plotly.Shape>} Shape
 */

/**
 * @type {(picture: PlacedPicture, view: Viewport, chosen: SpanInRow[],
 *   width: number) => Partial<Plotly.Layout>}
 */
export function laneLayout(picture, view, chosen, width) {
  const { rows, height, byPosition } = picture;
  const ticks = (byPosition ? positionTicks : timeTicks)(view);
  const marks = [...moments(picture, view), ...(picture.showsRoute ? due(chosen) : [])];
  return {
    width,
    height: height + MARGIN.t + MARGIN.b,
    margin: MARGIN,
    dragmode: "pan",
    hovermode: false,
    xaxis: {
      type: "linear",
      range: [view.since, view.until],
      side: "top",
      tickvals: [...ticks.keys()],
      ticktext: [...ticks.values()],
      tickangle: 0,
      tickfont: { color: MUTED },
      ticklabeloverflow: "hide past div",
      gridcolor: GRID,
      zeroline: false,
    },
    yaxis: {
      type: "linear",
      range: [height, 0],
      fixedrange: true,
      tickvals: rows.flatMap((row) => (row.ticks ?? []).map((tick) => yOf(row, tick.level))),
      showticklabels: false,
      gridcolor: GRID,
      zeroline: false,
    },
    shapes: [...rules(rows, height), ...frozen(picture), ...marks.map(markLine), ...route(picture, chosen)],
    annotations: marks.map((mark) => markText(mark, view)),
  };
}

/**
 * The nth order of a sequence lies between n - 1 and n.
 * @type {(view: Viewport) => Map<number, string>}
 */
function positionTicks({ since, until, margin, unit }) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].find((size) => size >= 48 * unit) ?? 10_000;
  const ticks = new Map();
  for (let n = Math.max(1, Math.floor((since - margin) / step)) * step; n <= until + margin; n += step) {
    ticks.set(n - 0.5, `${n}`);
  }
  return ticks;
}

/** @type {(rows: PlacedRow[], height: number) => Shape[]} */
function rules(rows, height) {
  const edges = [...rows.filter((row, n) => row.group || !n).map((row) => row.top), height];
  const line = { color: "#cfd6df", width: 1 };
  return edges.map((y) => ({
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: y,
    y1: y,
    line,
    layer: "below",
  }));
}

/** @type {(picture: PlacedPicture) => Shape[]} */
function frozen({ now, frozenUntil }) {
  /** @type {Shape} */
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: "#2f6fb722", line: { width: 0 } };
  return frozenUntil > now ? [{ ...band, x0: now, x1: frozenUntil, layer: "below" }] : [];
}

/** @type {(picture: PlacedPicture, view: Viewport) => Mark[]} */
function moments({ now, frozenUntil }, view) {
  /** @type {Mark[]} */
  const marks = [{ at: now, text: "Now", color: INK, anchor: "center" }];
  if (frozenUntil > now) {
    const anchor = frozenUntil - now > 90 * view.unit ? "right" : "left";
    marks.push({ at: frozenUntil, text: "frozen", color: BLUE, dash: "dot", anchor, clearOf: now });
  }
  return marks;
}

/** @type {(chosen: SpanInRow[]) => Mark[]} */
function due(chosen) {
  const order = chosen[0]?.span.order;
  const color = order?.late ? LOOKS.late.fill : MUTED;
  return order?.due
    ? [{ at: order.due, text: `${order.id} due`, color, dash: "dash", anchor: "center" }]
    : [];
}

/** @type {(mark: Mark) => Shape} */
function markLine({ at, color, dash }) {
  return {
    type: "line",
    yref: "paper",
    x0: at,
    x1: at,
    y0: 0,
    y1: 1,
    line: { color, dash, width: dash ? 1.2 : 1.6 },
  };
}

/** @type {(mark: Mark, view: Viewport) => Partial<Plotly.Annotations>} */
function markText({ at, text, color, anchor, clearOf = at }, view) {
  const x = anchor === "left" ? Math.max(at, clearOf + 15 * view.unit) : at;
  /** @type {Partial<Plotly.Annotations>} */
  const place = { x, xanchor: anchor, yref: "paper", y: 0, yanchor: "top" };
  return { ...place, text: plain(text), font: { color }, bgcolor: "#fff", showarrow: false };
}

/** @type {(picture: PlacedPicture, chosen: SpanInRow[]) => Shape[]} */
function route({ showsRoute }, chosen) {
  if (!showsRoute || chosen.length < 2) return [];
  const points = chosen.flatMap(({ row, span }) =>
    [span.start, span.end].map((x) => `${x},${yOf(row, 0.5)}`),
  );
  return [{ type: "path", path: `M${points.join("L")}`, line: { color: INK, width: 1.3 } }];
}
