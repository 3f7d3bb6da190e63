// What the pictures along a line's sequence share. There the nth order lies between n - 1 and n.
import { choice, fill, h } from "millwise/base/dom.js";
import { amount } from "millwise/base/plan.js";
import { keysInUse, operationSpan, scale, setupSpan } from "millwise/charts/spans.js";

/**
 * Lets the planner pick a line, and goes to that of an order when it is first followed.
 * @type {(app: App, stage: Stage, onPick: () => void) => { node: HTMLElement, set: (line: string) => void,
 *   get: () => string }}
 */
export function linePicker(app, stage, onPick) {
  const select = choice(stage.lines, { "aria-label": "Line", onchange: onPick });
  /** @type {string | null} */
  let followed = null;
  return {
    node: fill(h("span"), stage.lines.length > 1 && select),
    set(line) {
      select.value = line;
    },
    get() {
      const order = app.plan.orders.get(app.followed ?? "");
      const here = order?.operations.find((op) => op.stage === stage.name);
      if (here && followed !== app.followed) select.value = here.line;
      followed = app.followed;
      return select.value;
    },
  };
}

/** @type {(op: Operation, n: number, look: LookName, low: number, high: number) => WorkSpan} */
export function placed(op, n, look, low, high) {
  return { ...operationSpan(op, look, low, high), start: n, end: n + 1 };
}

/**
 * A row with one line through the orders' values, and perhaps the range that each allows behind it.
 * @type {(operations: Operation[], label: string, unit: string, read: (op: Operation) => number,
 *   range?: string[] | null) => Row[]}
 */
export function profileRow(operations, label, unit, read, range = null) {
  /** @type {(op: Operation) => number[]} */
  const limits = (op) => (range ?? []).map((column) => amount(op, column));
  const values = operations.map(read);
  const { level, ticks } = scale(range ? [...values, ...operations.flatMap(limits)] : values, 0.12, 0.88);
  const steps = values.flatMap((value, n) =>
    Number.isFinite(value) ? [{ start: n, end: n + 1, level: level(value) }] : [],
  );
  /** @type {Span[]} */
  const allowed = (range ? operations : []).flatMap((op, n) => {
    const [low, high] = limits(op);
    return Number.isFinite(low + high)
      ? [{ start: n, end: n + 1, look: "range", low: level(low), high: level(high) }]
      : [];
  });
  const note = h("span.note", null, unit);
  return steps.length ? [{ label, note, group: true, height: 104, ticks, steps, tracks: [allowed] }] : [];
}

/**
 * It opens on `count` orders from the one that runs now.
 * @type {(app: App, operations: Operation[], rows: Row[], keys: LegendKey[], count: number) => Picture}
 */
export function alongSequence(app, operations, rows, keys, count) {
  /** @type {(time: number) => number} */
  const begunBy = (time) => operations.filter((op) => op.start < time).length;
  const [now, all] = [begunBy(app.now), Math.max(1, operations.length)];
  const from = Math.max(0, Math.min(now - Math.round(count / 10), all - count));
  const [until, room] = [Math.min(all, from + count), Math.min(all, count) / 50];
  return {
    rows,
    keys: keysInUse(rows, keys),
    extent: [0, all],
    home: [from - room, until + room],
    now,
    frozenUntil: begunBy(app.frozenUntil),
  };
}

/**
 * Draws each setup through all rows, before the first order that starts after it.
 * @type {(rows: Row[], operations: Operation[], setups: Activity[]) => void}
 */
export function addSetups(rows, operations, setups) {
  let n = 0;
  /** @type {Span[]} */
  const spans = setups.map((setup) => {
    while (n < operations.length && operations[n].start <= setup.start) n += 1;
    return { ...setupSpan(setup, 0, 1), start: n, end: n, look: "divider" };
  });
  for (const [nth, row] of rows.entries())
    row.tracks.push(nth ? spans.map(({ tip, ...span }) => span) : spans);
}
