// Pointing at a span, by mouse, finger or keyboard. It searches the plan, so merged bars hide nothing.
import { facts, fill, h } from "millwise/base/dom.js";
import { given } from "millwise/base/lists.js";
import { xOf, yOf } from "millwise/charts/lane_bars.js";

const REACH_PX = 5;

export class Cursor {
  /** @param {Lanes} chart */
  constructor(chart) {
    this._chart = chart;
    /** @type {SpanInRow | null} */
    this._at = null;
    /** @type {MouseEvent | undefined} The last move of the pointer, if that placed the cursor. */
    this._pointer = undefined;
    this._box = h("div.cursor", { hidden: true });
    this._tip = h("div.tip", { hidden: true });
    this._spoken = h("div.unseen", { "aria-live": "polite" });
    const { frame } = chart;
    frame.append(this._box, this._tip, this._spoken);
    frame.addEventListener("pointermove", (event) => this._hover(event));
    frame.addEventListener("pointerleave", () => this._show(null));
    frame.addEventListener("blur", () => this._show(null));
    frame.addEventListener("keydown", (event) => this._press(event));
  }

  /** After a redraw, a cursor that the keyboard placed stays with its order or campaign while that is in view. */
  refresh() {
    if (this._pointer) return this._hover(this._pointer);
    const old = this._at;
    const row = old && this._chart.picture.rows.find(({ top }) => top === old.row.top);
    if (!old || !row) return this._show(null);
    const { since, until } = this._chart.view;
    /** @type {(span: Span) => boolean} */
    const isIt = (span) => nameOf(span) === nameOf(old.span) && span.end >= since && span.start <= until;
    const same = targets(row).filter(isIt);
    this._show(same.length ? { row, span: nearest(same, middle(old.span)) } : null);
  }

  /** @type {(event: MouseEvent) => void} */
  _hover(event) {
    const { row, span } = event.buttons ? {} : this._chart.placeOf(event);
    this._show(row && span ? { row, span } : null, event);
  }

  /** @type {(event: KeyboardEvent) => void} */
  _press(event) {
    const chart = this._chart;
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this._along(-1),
      ArrowRight: () => this._along(1),
      ArrowUp: () => this._across(-1),
      ArrowDown: () => this._across(1),
      Enter: () => this._at && chart.activate(this._at.span, event),
      "+": () => chart.zoom(0.5),
      "=": () => chart.zoom(0.5),
      "-": () => chart.zoom(2),
      PageUp: () => chart.pan(-0.5),
      PageDown: () => chart.pan(0.5),
      Home: () => chart.home(),
    };
    const held = given([(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt"]);
    const added = chart.keys[given([...held, event.shiftKey && "Shift", event.key]).join("+")];
    if (added && this._at) added(this._at);
    else if (actions[event.key] && !held.length) actions[event.key]();
    else return;
    event.preventDefault();
  }

  /** @type {(step: number) => void} */
  _along(step) {
    if (!this._at) return this._across(1);
    const { row, span } = this._at;
    const spans = targets(row);
    this._goTo(row, spans[spans.indexOf(span) + step] ?? span);
  }

  /** @type {(step: number) => void} */
  _across(step) {
    const { picture, view } = this._chart;
    const rows = picture.rows.filter((row) => targets(row).length);
    const row = this._at ? rows[rows.indexOf(this._at.row) + step] : rows[0];
    const from = this._at
      ? middle(this._at.span)
      : picture.now > view.since && picture.now < view.until
        ? picture.now
        : view.since;
    if (row) this._goTo(row, nearest(targets(row), from));
  }

  /** @type {(row: PlacedRow, span: Span) => void} */
  _goTo(row, span) {
    this._chart.reveal(span);
    this._show({ row, span });
    const [title, lines] = tipOf(span);
    this._spoken.textContent = [title, ...lines.filter((line) => line[1]).map((line) => line.join(" "))].join(
      ", ",
    );
  }

  /** @type {(at: SpanInRow | null, pointer?: MouseEvent) => void} */
  _show(at, pointer) {
    [this._at, this._pointer] = [at, pointer];
    this._box.hidden = this._tip.hidden = !at;
    if (!at) return;
    const { row, span } = at;
    const { view, frame } = this._chart;
    /** @type {(x: number) => number} */
    const pixel = (x) => Math.min(frame.clientWidth, Math.max(0, xOf(view, x)));
    const [left, right] = [pixel(span.start), pixel(span.end)];
    const [top, bottom] = [span.high, span.low].map((share) => yOf(row, share));
    place(this._box, { left, top, width: right - left, height: bottom - top });
    const [title, lines] = tipOf(span);
    fill(this._tip, h("strong", null, title), facts(lines));
    const bounds = frame.getBoundingClientRect();
    const { offsetWidth, offsetHeight } = this._tip;
    const x = pointer ? pointer.clientX : bounds.left + left;
    const fitsBelow = bounds.top + bottom + offsetHeight + 12 < innerHeight;
    place(this._tip, {
      left: Math.max(4, Math.min(x + 12, innerWidth - offsetWidth - 20)),
      top: Math.max(4, bounds.top + (fitsBelow ? bottom + 8 : top - offsetHeight - 8)),
    });
  }
}

/**
 * The nearest span that is within reach of a point.
 * @type {(row: PlacedRow, at: number, y: number, view: Viewport) => Span | undefined}
 */
export function spanAt(row, at, y, { unit }) {
  let [best, least] = [/** @type {Span | undefined} */ (undefined), Infinity];
  for (const span of row.tracks.flat()) {
    const across = Math.max(span.start - at, at - span.end, 0) / unit;
    const down = Math.max(yOf(row, span.high) - y, y - yOf(row, span.low), 0);
    if (span.tip && across <= REACH_PX && across + down <= least) [best, least] = [span, across + down];
  }
  return best;
}

/** @type {(span: Span) => string | undefined} */
function nameOf(span) {
  return span.order?.id ?? span.campaign?.campaign;
}

/** @type {(node: HTMLElement, pixels: Record<string, number>) => void} */
function place(node, pixels) {
  for (const [side, value] of Object.entries(pixels)) node.style.setProperty(side, `${value}px`);
}

/** @type {(span: Span) => Tip} */
function tipOf(span) {
  return span.tip?.() ?? ["", []];
}

/** @type {(row: Row) => Span[]} */
function targets(row) {
  const spans = row.tracks.flat().filter((span) => span.tip);
  return spans.sort((a, b) => a.start - b.start);
}

/** @type {(span: Span) => number} */
function middle(span) {
  return (span.start + span.end) / 2;
}

/**
 * Of a campaign and its order, the order.
 * @type {(spans: Span[], x: number) => Span}
 */
function nearest(spans, x) {
  /** @type {(span: Span) => number} */
  const distance = (span) => Math.max(span.start - x, x - span.end, 0);
  return spans.reduce((best, span) =>
    (distance(span) - distance(best) || Number(!span.op) - Number(!best.op)) < 0 ? span : best,
  );
}
