// Selecting and dragging work in a chart of lanes, by mouse, finger or keyboard.
import { openMove, othersOn, slotBeside } from "millwise/by_hand/move_dialog.js";
import { canMove, comingOn, keyOf, linesOf } from "millwise/by_hand/selection.js";
import { Verdicts } from "millwise/by_hand/verdicts.js";

const EDGE_PX = 24;
const EDGE_PAN = 0.02;
const KEYS = "Space selects, M moves, and Shift with an arrow key moves by one place or line";

/** @type {(app: Live, selected: Selected, chart: Lanes) => void} */
export function equipChart(app, selected, chart) {
  /** @type {(span?: Span) => Operation[]} */
  function workOf(span) {
    const { line, campaign } = span?.campaign ?? {};
    const own = span?.members ?? (span?.op ? [span.op] : line ? comingOn(app, line) : []);
    return own.filter((op) => canMove(app, op) && (span?.op || op.campaign === campaign));
  }
  /** @type {(slotOf: (work: Operation[]) => Slot) => (at: SpanInRow) => void} */
  const moving =
    (slotOf) =>
    ({ span }) => {
      const work = workOf(span).length ? selected.around(workOf(span)) : [];
      if (work.length) openMove(app, work, slotOf(work), () => selected.clear());
    };
  /** @type {(by: number) => (work: Operation[]) => Slot} */
  const across = (by) => (work) => {
    const lines = linesOf(app, work[0].stage);
    const line = lines[lines.indexOf(work[0].line) + by] ?? work[0].line;
    return { line, after: othersOn(app, work, line).findLast((op) => op.start < work[0].start) };
  };

  const [activate, close, closing] = [chart.activate.bind(chart), chart.close, new AbortController()];
  chart.activate = (span, event) => {
    const picks = (event.ctrlKey || event.metaKey || event.shiftKey) && workOf(span).length;
    if (picks) selected.toggle(workOf(span), event.shiftKey);
    else activate(span, event);
  };
  chart.grab = ({ span }, { pointerType }) => {
    const work = workOf(span);
    // A finger moves the chart, unless it begins on work that was tapped before.
    const isMeant =
      pointerType !== "touch" || work.some((op) => selected.has(op) || op.order === app.followed);
    return work.length && isMeant
      ? dragging(app, chart, selected.around(work), () => selected.clear())
      : null;
  };
  Object.assign(chart.keys, {
    " ": (/** @type {SpanInRow} */ { span }) => workOf(span).length && selected.toggle(workOf(span)),
    m: moving((work) => slotBeside(app, work)),
    "Shift+ArrowLeft": moving((work) => slotBeside(app, work, -1)),
    "Shift+ArrowRight": moving((work) => slotBeside(app, work, 1)),
    "Shift+ArrowUp": moving(across(-1)),
    "Shift+ArrowDown": moving(across(1)),
  });
  chart.frame.setAttribute("aria-description", KEYS);
  const showSelection = () => chart.select((op) => selected.has(op));
  selected.addEventListener("change", showSelection, { signal: closing.signal });
  showSelection();
  chart.close = () => {
    closing.abort();
    close();
  };
}

/** @type {(app: Live, chart: Lanes, work: Operation[], onMoved: () => void) => Drag} */
function dragging(app, chart, work, onMoved) {
  const [lines, moving] = [linesOf(app, work[0].stage), new Set(work.map(keyOf))];
  /** @type {WeakMap<PlacedRow, (Slot & { at: number })[]>} */
  const known = new WeakMap();
  const verdicts = new Verdicts(work, () => chart.mark("verdicts", marksOn));
  /** @type {(Slot & { at: number }) | undefined} */
  let target;

  /** @type {(row: PlacedRow) => (Slot & { at: number })[]} */
  function slotsOn(row) {
    const spans = row.tracks.flat().flatMap(({ op, start, end }) => (op ? [{ op, start, end }] : []));
    const line = row.line ?? spans[0]?.op.line;
    if (!lines.includes(line)) return [];
    const others = spans.filter(({ op }) => op.line === line && canMove(app, op) && !moving.has(keyOf(op)));
    others.sort((a, b) => a.start - b.start);
    const first = { line, at: Math.min(others[0]?.start ?? Infinity, chart.picture.now) };
    return [first, ...others.map(({ op, end }) => ({ line, after: op, at: end }))];
  }
  /** @type {typeof slotsOn} */
  const cached = (row) => known.get(row) ?? known.set(row, slotsOn(row)).get(row) ?? [];

  /**
   * Each verdict is drawn over the stretch in which its slot is the nearest.
   * @type {(row: PlacedRow) => Span[]}
   */
  function marksOn(row) {
    return cached(row).flatMap((slot, n, slots) => {
      const [start, end] = [slots[n - 1], slots[n + 1]].map((other) => ((other ?? slot).at + slot.at) / 2);
      const look = verdicts.lookOf(slot);
      return look ? [{ start, end, look, low: 0, high: 0.15 }] : [];
    });
  }

  function end() {
    for (const layer of ["moving", "verdicts", "drop"]) chart.mark(layer, null);
    verdicts.close();
  }

  chart.mark("moving", (row) =>
    row.tracks
      .flat()
      .flatMap((span) =>
        span.op?.stage === work[0].stage && moving.has(keyOf(span.op)) ? [{ ...span, look: "selected" }] : [],
      ),
  );
  verdicts.askFrom(chart.picture.byPosition ? app.now : Math.round(Math.max(app.now, chart.view.since)));
  return {
    move({ at, row }, event) {
      const { clientX } = event;
      const { left, right } = chart.frame.getBoundingClientRect();
      if (clientX < left + EDGE_PX || clientX > right - EDGE_PX)
        chart.pan(clientX < left + EDGE_PX ? -EDGE_PAN : EDGE_PAN);
      const slots = row ? cached(row) : [];
      const nearest = slots.reduce(
        (best, slot) => (Math.abs(slot.at - at) < Math.abs(best.at - at) ? slot : best),
        slots[0],
      );
      target = nearest;
      if (nearest && !verdicts.of(nearest))
        verdicts.askFrom(slots[slots.indexOf(nearest) - 40]?.after?.start ?? app.now);
      chart.mark("drop", (other) =>
        nearest && other.top === row?.top
          ? [{ start: nearest.at, end: nearest.at, look: "drop", low: 0, high: 1 }]
          : [],
      );
      verdicts.tell(nearest, event);
    },
    drop() {
      end();
      if (target) openMove(app, work, target, onMoved);
    },
    cancel: end,
  };
}
