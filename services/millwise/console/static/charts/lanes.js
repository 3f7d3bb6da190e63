// A chart of lanes along time or along a sequence: the Gantt chart, and most of each stage's picture.
import { fill, h, onResize } from "millwise/base/dom.js";
import { DAY, HOUR, MINUTE } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";
import { MARGIN, paintAxes, paintMoments } from "millwise/charts/lane_axes.js";
import { paintBars, paintSteps, visibleBars } from "millwise/charts/lane_bars.js";
import { Cursor, spanAt } from "millwise/charts/lane_cursor.js";
import { rowHead, tools } from "millwise/charts/lane_frame.js";
import { addGestures } from "millwise/charts/lane_gestures.js";
import { FONT, legend } from "millwise/charts/looks.js";

const KEYS =
  "Arrow keys move from bar to bar, Enter follows an order or lists a campaign, plus and minus zoom, Home goes back";

/** @type {Picture & { rows: [] }} */
const EMPTY = { rows: [], keys: [], extent: [0, 1], home: [0, 1], now: 0, frozenUntil: 0 };

export class Lanes {
  /** @type {(place: Place, event: PointerEvent) => Drag | null} May take over a drag that began at this place. */
  grab = () => null;
  /** @type {Record<string, (at: SpanInRow) => void>} More keys for the bar under the cursor, as "Shift+ArrowUp". */
  keys = {};
  /** @type {Viewport} */
  view = { since: 0, until: 1, unit: 1, width: 1, density: 1 };
  /** @type {Interval | null} Where the user has moved the chart to. */
  _range = null;
  /** @type {string | null} */
  _followed = null;
  /** @type {SpanInRow[]} */
  _chosen = [];
  /** @type {Map<string, (row: PlacedRow) => Span[]>} */
  _layers = new Map();
  /** @type {[PlacedRow, Span[]][]} What the layers hold for the present rows. */
  _marks = [];
  /** @type {number | null} */
  _waiting = null;

  /**
   * @param {App} app
   * @param {string} title
   * @param {{ byPosition?: boolean, controls?: Child }} [options]
   */
  constructor(app, title, { byPosition = false, controls = [] } = {}) {
    this._app = app;
    /** @type {PlacedPicture} */
    this.picture = { ...EMPTY, bottom: 0, byPosition };
    this._canvas = h("canvas", { "aria-hidden": "true" });
    this._gutter = h("div.gutter", { style: { padding: `${MARGIN.top}px 0 ${MARGIN.bottom}px` } });
    this._legend = h("div");
    const about = { tabindex: 0, role: "application", "aria-label": `${title}. ${KEYS}` };
    this.frame = h("div.frame", about, this._canvas);
    const head = h("div.head", null, h("h2", null, title), controls, tools(this));
    this.node = h("section.card", null, head, h("div.lanes", null, this._gutter, this.frame), this._legend);
    this._cursor = new Cursor(this);
    addGestures(this);
    this.close = onResize(this.frame, () => this._redraw());
    app.equipChart?.(this);
  }

  /**
   * `followed` is an order's id. The view moves to it once, when it is chosen.
   * @type {(picture: Picture, followed: string | null) => void}
   */
  show(picture, followed) {
    let bottom = MARGIN.top;
    const rows = picture.rows.map((row) => {
      bottom += row.height;
      return { ...row, top: bottom - row.height };
    });
    this.picture = { ...picture, rows, bottom, byPosition: this.picture.byPosition };
    this._chosen = followed === null ? [] : spansOf(rows, followed);
    if (followed !== this._followed && this._chosen.length) this._revealChosen();
    this._followed = followed;
    fill(this._gutter, picture.rows.map(rowHead));
    fill(this._legend, legend(picture.keys));
    this._placeMarks();
  }

  /**
   * Draws spans over the rows, in each new picture too, until the layer of this name is set to `null`.
   * @type {(layer: string, marksOn: ((row: PlacedRow) => Span[]) | null) => void}
   */
  mark(layer, marksOn) {
    if (marksOn) this._layers.set(layer, marksOn);
    else this._layers.delete(layer);
    this._placeMarks();
  }

  /** @type {(isSelected: (op: Operation) => boolean) => void} */
  select(isSelected) {
    /** @type {(span: Span) => boolean} */
    const holdsOne = (span) => span.op !== undefined && (span.members ?? [span.op]).some(isSelected);
    this.mark("selection", ({ tracks }) =>
      tracks.flatMap((track) => track.filter(holdsOne).map((span) => ({ ...span, look: "selected" }))),
    );
  }

  /** @type {(pointer: { clientX: number, clientY: number }) => Place} */
  placeOf({ clientX, clientY }) {
    const { left, top } = this.frame.getBoundingClientRect();
    const [at, y] = [this.view.since + (clientX - left) * this.view.unit, clientY - top];
    const row = this.picture.rows.find(({ top, height }) => top <= y && y < top + height);
    return { at, row, span: row && spanAt(row, at, y, this.view) };
  }

  /**
   * What a click or Enter does.
   * @type {(span: Span, event: MouseEvent | KeyboardEvent) => void}
   */
  activate({ order, campaign, open }, _event) {
    open?.();
    if (campaign) this._app.listCampaign?.(campaign, this.node);
    if (order) this._app.follow(order.id);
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

  /**
   * Shows so long a time, from now if that is in view.
   * @type {(length: number) => void}
   */
  showLength(length) {
    const [since, until] = this._shown();
    const { now } = this.picture;
    const start = since <= now && now <= until ? now - length / 12 : since;
    this._moveTo(start, start + length);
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
    const least = this.picture.byPosition ? 4 : 10 * MINUTE;
    const most = Math.max(2 * (last - first), this.picture.byPosition ? 20 : 7 * DAY);
    const length = Math.min(Math.max(factor * (until - since), least), most);
    const fixed = since + around * (until - since);
    this._moveTo(fixed - around * length, fixed + (1 - around) * length);
  }

  _shown() {
    return this._range ?? this.picture.home;
  }

  /** @type {(since: number, until: number) => void} */
  _moveTo(since, until) {
    this._range = [since, Math.max(until, since + (this.picture.byPosition ? 1 : MINUTE))];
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

  _placeMarks() {
    this._marks = [...this._layers.values()].flatMap((marksOn) =>
      this.picture.rows.map((row) => /** @type {[PlacedRow, Span[]]} */ ([row, marksOn(row)])),
    );
    this._redraw();
  }

  /** At most once a frame. */
  _redraw() {
    this._waiting ??= requestAnimationFrame(() => {
      this._waiting = null;
      if (this.picture.rows.length && this.frame.clientWidth) this._draw();
    });
  }

  _draw() {
    const [{ picture, _canvas: canvas, _chosen: chosen }, [since, until]] = [this, this._shown()];
    const [width, density] = [this.frame.clientWidth, devicePixelRatio];
    const view = { since, until, unit: (until - since) / width, width, density };
    const pen = cleared(canvas, width, picture.bottom + MARGIN.bottom, density);
    const ticks = paintAxes(pen, picture, view);
    const bars = picture.rows.flatMap((row) => row.tracks.flatMap((track) => visibleBars(row, track, view)));
    const labels = paintBars(pen, bars, view, chosen.length > 0);
    for (const row of picture.rows) paintSteps(pen, row, view);
    paintMoments(pen, picture, view, chosen);
    const over = [
      ...chosen.flatMap(({ row, span }) => visibleBars(row, [{ ...span, look: "chosen" }], view)),
      ...this._marks.flatMap(([row, marks]) => visibleBars(row, marks, view)),
    ];
    paintBars(pen, over, view, false);
    this.view = view;
    // A canvas has no elements, so this is how tests read it.
    Object.assign(canvas, { drawn: { view, ticks, labels, bars: [...bars, ...over] } });
    this._cursor.refresh();
  }
}

/** @type {(canvas: HTMLCanvasElement, width: number, height: number, density: number) => Pen} */
function cleared(canvas, width, height, density) {
  const [across, down] = [Math.round(width * density), Math.round(height * density)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  pen.font = `${FONT.size}px ${FONT.family}`;
  return pen;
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
