// Pointing at a span, by mouse, finger or keyboard. It searches the plan, so merged bars hide nothing.
import { facts, fill, h } from "millwise/base/dom.js";
import { MARGIN } from "millwise/charts/lane_layout.js";
import { yOf } from "millwise/charts/lane_traces.js";

const REACH_PX = 5;

export class Cursor {
  /** @param {Lanes} chart */
  constructor(chart) {
    this._chart = chart;
    /** @type {SpanInRow | null} */
    this._at = null;
    this._byKeyboard = false;
    this._box = h("div.cursor", { hidden: true });
    this._tip = h("div.tip", { hidden: true });
    this._spoken = h("div.unseen", { "aria-live": "polite" });
    const { frame } = chart;
    frame.append(this._box, this._tip, this._spoken);
    frame.addEventListener("pointermove", (event) =>
      this._show(event.buttons ? null : this._under(event), event),
    );
    frame.addEventListener("pointerleave", () => this._show(null));
    frame.addEventListener("blur", () => this._show(null));
    frame.addEventListener("click", (event) => this._choose(this._under(event)));
    frame.addEventListener("keydown", (event) => this._press(event));
  }

  /** After a redraw, a cursor that the keyboard placed stays with its order while that is in view. */
  refresh() {
    const old = this._byKeyboard && this._at;
    const row = old && this._chart.picture.rows.find(({ top }) => top === old.row.top);
    if (!old || !row) return this._show(null);
    const { since, until } = this._chart.view;
    /** @type {(span: Span) => boolean} */
    const isIt = (span) => span.order?.id === old.span.order?.id && span.end >= since && span.start <= until;
    const same = targets(row).filter(isIt);
    this._show(same.length ? { row, span: nearest(same, middle(old.span)) } : null);
  }

  /** @type {(event: MouseEvent) => SpanInRow | null} */
  _under({ clientX, clientY }) {
    const { frame, picture, view } = this._chart;
    const { left, top } = frame.getBoundingClientRect();
    const [x, y] = [view.since + (clientX - left) * view.unit, clientY - top - MARGIN.t];
    const row = picture.rows.find(({ top, height }) => top <= y && y < top + height);
    if (!row) return null;
    /** @type {SpanInRow | null} */
    let best = null;
    let least = Infinity;
    for (const span of row.tracks.flat()) {
      const across = Math.max(span.start - x, x - span.end, 0) / view.unit;
      const down = Math.max(yOf(row, span.high) - y, y - yOf(row, span.low), 0);
      if (span.tip && across <= REACH_PX && across + down <= least)
        [best, least] = [{ row, span }, across + down];
    }
    return best;
  }

  /** @type {(at: SpanInRow | null) => void} */
  _choose(at) {
    if (!at) return;
    if (at.span.order) this._chart.onChoose(at.span.order.id);
    else at.span.open?.();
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
      Enter: () => this._choose(this._at),
      "+": () => chart.zoom(0.5),
      "=": () => chart.zoom(0.5),
      "-": () => chart.zoom(2),
      PageUp: () => chart.pan(-0.5),
      PageDown: () => chart.pan(0.5),
      Home: () => chart.home(),
    };
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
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
    [this._at, this._byKeyboard] = [at, !pointer];
    this._box.hidden = this._tip.hidden = !at;
    if (!at) return;
    const { row, span } = at;
    const { view, frame } = this._chart;
    /** @type {(x: number) => number} */
    const pixel = (x) => Math.min(frame.clientWidth, Math.max(0, (x - view.since) / view.unit));
    const [left, right] = [pixel(span.start), pixel(span.end)];
    const [top, bottom] = [span.high, span.low].map((share) => MARGIN.t + yOf(row, share));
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

/** @type {(spans: Span[], x: number) => Span} */
function nearest(spans, x) {
  /** @type {(span: Span) => number} */
  const distance = (span) => Math.max(span.start - x, x - span.end, 0);
  return spans.reduce((best, span) => (distance(span) < distance(best) ? span : best));
}
