// A chart of lanes along time or along a sequence: the Gantt chart, and most of each stage's picture.
import { button, fill, h } from "millwise/base/dom.js";
import { DAY, HOUR, MINUTE } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";
import { Cursor } from "millwise/charts/lane_cursor.js";
import { laneLayout, MARGIN } from "millwise/charts/lane_layout.js";
import { laneTraces } from "millwise/charts/lane_traces.js";
import { legend } from "millwise/charts/looks.js";
import { keepFitted, plot } from "millwise/charts/plot.js";

const KEYS = "Arrow keys move from bar to bar, Enter follows an order, plus and minus zoom, Home goes back";
const SPANS = { "8 h": 8 * HOUR, Day: DAY, "3 days": 3 * DAY };
const DRAWN_BEYOND = 0.3;

/** @type {Picture & { rows: [] }} */
const EMPTY = { rows: [], keys: [], extent: [0, 1], home: [0, 1], now: 0, frozenUntil: 0 };

export class Lanes {
  /**
   * @param {string} title
   * @param {(order: string) => void} onChoose
   * @param {{ byPosition?: boolean, controls?: Child }} [options]
   */
  constructor(title, onChoose, { byPosition = false, controls = [] } = {}) {
    this.onChoose = onChoose;
    /** @type {PlacedPicture} */
    this.picture = { ...EMPTY, height: 0, byPosition };
    /** @type {Viewport} */
    this.view = { since: 0, until: 1, unit: 1, margin: 0 };
    this._byPosition = byPosition;
    /** @type {Interval | null} Where the user has moved the chart to. */
    this._range = null;
    /** @type {string | null} */
    this._followed = null;
    /** @type {SpanInRow[]} */
    this._chosen = [];
    /** @type {number | null} */
    this._waiting = null;
    this._dragged = false;
    /** @type {PlotNode} */
    this._plot = h("div", { "aria-hidden": "true" });
    this._gutter = h("div.gutter", { style: { paddingTop: `${MARGIN.t}px` } });
    this._legend = h("div");
    const about = { tabindex: 0, role: "application", "aria-label": `${title}. ${KEYS}` };
    this.frame = h("div.frame", about, this._plot);
    const head = h("div.head", null, h("h2", null, title), controls, this._tools());
    this.node = h("section.card", null, head, h("div.lanes", null, this._gutter, this.frame), this._legend);
    this._cursor = new Cursor(this);
    this.frame.addEventListener("wheel", (event) => this._wheel(event), { passive: false });
    this.close = keepFitted(this._plot, () => this._redraw());
  }

  /**
   * `followed` is an order's id. The view moves to it once, when it is chosen.
   * @type {(picture: Picture, followed: string | null) => void}
   */
  show(picture, followed) {
    let top = 0;
    const rows = picture.rows.map((row) => {
      top += row.height;
      return { ...row, top: top - row.height };
    });
    this.picture = { ...picture, rows, height: top, byPosition: this._byPosition };
    this._chosen = followed === null ? [] : spansOf(rows, followed);
    if (followed !== this._followed && this._chosen.length) this._revealChosen();
    this._followed = followed;
    fill(this._gutter, picture.rows.map(rowHead));
    fill(this._legend, legend(picture.keys));
    this._redraw();
  }

  home() {
    this._range = null;
    this._redraw();
  }

  /**
   * Shows this part of the axis, with some room around it.
   * @type {(start: number, end: number) => void}
   */
  fit(start, end) {
    const room = (end - start) / 25;
    this._moveTo(start - room, end + room);
  }

  /** @type {(period: Period) => void} */
  reveal({ start, end }) {
    const [since, until] = this._shown();
    if (end < since || start > until) this._moveTo(start - (until - since) / 2, start + (until - since) / 2);
  }

  /** @type {(share: number) => void} */
  pan(share) {
    const [since, until] = this._shown();
    this._moveTo(since + share * (until - since), until + share * (until - since));
  }

  /** @type {(factor: number, around?: number) => void} */
  zoom(factor, around = 0.5) {
    const [since, until] = this._shown();
    const [first, last] = this.picture.extent;
    const least = this._byPosition ? 4 : 10 * MINUTE;
    const most = Math.max(2 * (last - first), this._byPosition ? 20 : 7 * DAY);
    const length = Math.min(Math.max(factor * (until - since), least), most);
    const fixed = since + around * (until - since);
    this._moveTo(fixed - around * length, fixed + (1 - around) * length);
  }

  _shown() {
    return this._range ?? this.picture.home;
  }

  /** @type {(since: number, until: number) => void} */
  _moveTo(since, until) {
    this._range = [since, Math.max(until, since + (this._byPosition ? 1 : MINUTE))];
    this._redraw();
  }

  _revealChosen() {
    const [since, until] = this._shown();
    const [start, end] = [this._chosen[0].span.start, lastOf(this._chosen).span.end];
    if (this.picture.showsRoute) {
      const { order } = this._chosen[0].span;
      const due = order?.late ? (order.due ?? end) : end;
      if (start < since || end > until)
        this.fit(Math.max(Math.min(start, due), start - DAY), Math.max(end, start + HOUR));
    } else if (!this._chosen.some(({ span }) => span.end > since && span.start < until)) {
      this.reveal(this._chosen[0].span);
    }
  }

  _tools() {
    /** @type {(glyph: string, name: string, action: () => void) => HTMLElement} */
    const icon = (glyph, name, action) => button(glyph, action, { "aria-label": name, title: name });
    /** @type {(span: [string, number]) => HTMLElement} */
    const lasting = ([name, length]) =>
      button(name, () => {
        const [since, until] = this._shown();
        const { now } = this.picture;
        const start = since <= now && now <= until ? now - length / 12 : since;
        this._moveTo(start, start + length);
      });
    const steps = [
      icon("‹", "Earlier", () => this.pan(-0.5)),
      icon("›", "Later", () => this.pan(0.5)),
      icon("−", "Zoom out", () => this.zoom(2)),
      icon("+", "Zoom in", () => this.zoom(0.5)),
    ];
    const ranges = [
      button(this._byPosition ? "Reset" : "Now", () => this.home()),
      this._byPosition ? [] : Object.entries(SPANS).map(lasting),
      button("All", () => this.fit(...this.picture.extent)),
    ];
    return h("div.tools", null, h("div.joined", null, ranges), h("div.joined", null, steps));
  }

  /**
   * The plain wheel scrolls the page.
   * @type {(event: WheelEvent) => void}
   */
  _wheel(event) {
    const { left, width } = this.frame.getBoundingClientRect();
    if (event.ctrlKey || event.metaKey)
      this.zoom(Math.exp(event.deltaY / 300), (event.clientX - left) / width);
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX / width);
    else return;
    event.preventDefault();
  }

  /** At most once a frame, and not while the chart is being dragged. */
  _redraw() {
    this._waiting ??= requestAnimationFrame(() => {
      this._waiting = null;
      if (this.picture.rows.length && this._plot.clientWidth && !this._dragged) this._draw();
    });
  }

  _draw() {
    const [since, until] = this._shown();
    const width = this._plot.clientWidth;
    const isNew = !this._plot.on;
    this.view = { since, until, unit: (until - since) / width, margin: DRAWN_BEYOND * (until - since) };
    const traces = laneTraces(this.picture.rows, this.view, this._chosen);
    plot(this._plot, traces, laneLayout(this.picture, this.view, this._chosen, width));
    this._cursor.refresh();
    if (!isNew) return;
    this._plot.on?.("plotly_relayouting", () => {
      this._dragged = true;
    });
    this._plot.on?.("plotly_relayout", () => {
      this._dragged = false;
      const [since, until] = this._plot.layout?.xaxis.range ?? this._shown();
      this._moveTo(since, until);
    });
  }
}

/** @type {(rows: PlacedRow[], id: string) => SpanInRow[]} */
function spansOf(rows, id) {
  /** @type {(span: Span) => boolean | undefined} */
  const isOfOrder = (span) => span.order?.id === id || span.members?.some((op) => op.order === id);
  const found = rows.flatMap((row) =>
    row.tracks.flatMap((track) => track.filter(isOfOrder).map((span) => ({ row, span }))),
  );
  return found.sort((a, b) => a.span.start - b.span.start);
}

/** @type {(row: Row) => HTMLElement} */
function rowHead({ group, label, note, height, ticks = [] }) {
  const marks = ticks.map(({ level, text }) =>
    h("span.tick", { style: { bottom: `${100 * level}%` } }, text),
  );
  const names = h("div.names", null, h("span.name", { title: label }, label), note);
  const style = { height: `${height}px` };
  const stage = typeof group === "string" && h("span.group", { title: group }, group);
  return h(
    "div",
    { class: `row ${group ? "first" : ""} ${ticks.length ? "scaled" : ""}`, style },
    stage,
    names,
    marks,
  );
}
