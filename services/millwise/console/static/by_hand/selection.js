// The operations that a planner has picked to move together. They are of one stage, and outlast versions.

/** @type {(op: { order: string, number?: number }) => string} */
export function keyOf({ order, number }) {
  return `${number ?? 0} ${order}`;
}

/** @type {(app: Live, op: Operation) => boolean} */
export function canMove(app, op) {
  return !app.other && op.start >= app.now && !op.reported && !op.scrapped;
}

/**
 * A line's work that has not begun.
 * @type {(app: Live, line: string) => Operation[]}
 */
export function comingOn(app, line) {
  return app.inForce?.operationsOn(line).filter((op) => canMove(app, op)) ?? [];
}

/** @type {(app: Live, stage: string) => string[]} */
export function linesOf(app, stage) {
  return app.status.plant.stages.find(({ name }) => name === stage)?.lines ?? [];
}

/**
 * These operations as the plan in force now has them, by start.
 * @type {(app: Live, operations: Operation[]) => Operation[]}
 */
export function inForce(app, operations) {
  const found = operations.flatMap(
    ({ order, stage, number }) =>
      app.inForce?.orders.get(order)?.operations.filter((op) => op.stage === stage && op.number === number) ??
      [],
  );
  return found.filter((op) => canMove(app, op)).sort((a, b) => a.start - b.start);
}

export class Selected extends EventTarget {
  /** @type {Map<string, Operation>} */
  _picked = new Map();
  /** @type {Operation | null} Where a range begins. */
  _last = null;

  /** @param {Live} app */
  constructor(app) {
    super();
    this._app = app;
  }

  /** @type {(op: Operation) => boolean} */
  has(op) {
    return this._picked.get(keyOf(op))?.stage === op.stage;
  }

  get operations() {
    return inForce(this._app, [...this._picked.values()]);
  }

  /**
   * What moves when these are taken hold of: the whole selection, if they are part of it.
   * @type {(operations: Operation[]) => Operation[]}
   */
  around(operations) {
    return operations.every((op) => this.has(op)) ? this.operations : inForce(this._app, operations);
  }

  /**
   * With `isRange`, all from the operation that was picked last is added.
   * @type {(operations: Operation[], isRange?: boolean) => void}
   */
  toggle(operations, isRange = false) {
    const [[first], last] = [operations, this._last];
    if (last?.stage !== first.stage) this._picked.clear();
    if (isRange && last?.line === first.line) {
      const line = comingOn(this._app, first.line);
      const ends = [last, ...operations].map((op) => line.findIndex((other) => keyOf(other) === keyOf(op)));
      operations = line.slice(Math.max(0, Math.min(...ends)), Math.max(...ends) + 1);
    }
    const isAdded = isRange || !operations.every((op) => this.has(op));
    for (const op of operations) isAdded ? this._picked.set(keyOf(op), op) : this._picked.delete(keyOf(op));
    this._last = first;
    this.dispatchEvent(new Event("change"));
  }

  clear() {
    this._picked.clear();
    this._last = null;
    this.dispatchEvent(new Event("change"));
  }
}
