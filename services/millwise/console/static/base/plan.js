// A plan's JSON, indexed for the views.
import { cellOf } from "millwise/base/cells.js";
import { groupBy, lastOf } from "millwise/base/lists.js";
import { instantOf } from "millwise/base/time.js";

const SAME_MS = 6;
const BARE_DATE = /^\d{4}-?(\d\d-?\d\d|W\d\d(-?\d)?)$/;
const MOVES = ["line", "sequence", "campaign"];

/** @type {(change: Change) => boolean} */
export function isMove(change) {
  return MOVES.includes(change.kind);
}

/** @type {(kpis: Kpis) => number} */
export function stageCosts(kpis) {
  return Object.values(kpis.stage_cost).reduce((sum, cost) => sum + cost, 0);
}

/**
 * Gives the entries their times as numbers, in place, and sorts them.
 * @type {<T extends { start: Stamp; end: Stamp }>(entries: T[]) => (T & Period)[]}
 */
function timed(entries) {
  for (const entry of entries) {
    entry.start = instantOf(entry.start);
    entry.end = instantOf(entry.end);
  }
  return /** @type {((typeof entries)[number] & Period)[]} */ (entries).sort((a, b) => a.start - b.start);
}

export class Plan {
  /** @param {PlanDocument} document */
  constructor(document) {
    this.version = document.version;
    this.plant = document.plant;
    this.cause = document.cause;
    this.kpis = document.kpis;
    this.warnings = document.warnings;
    this.reports = document.reports;
    this.changes = document.changes;
    this.now = instantOf(document.now);
    /** @type {Map<string, Order>} */
    this.orders = new Map();
    for (const entry of document.orders ?? []) this._list(entry);
    for (const entry of document.cancelled ?? []) this._list(entry).standing = "cancelled";
    /** @type {Operation[]} */
    this.operations = timed(document.operations).map((op) =>
      Object.assign(op, { of: this._order(op.order) }),
    );
    this._operations = groupBy(this.operations, (op) => op.line);
    this._activities = groupBy(timed(document.activities), (activity) => activity.line);
    this._stops = groupBy(timed(document.stops ?? []), (stop) => stop.line);
    this._restarts = groupBy(timed(document.restarts ?? []), (restart) => restart.line);
    this.yards = document.yards ?? [];
    this.output = document.output ?? [];
    this.customerOrders = document.customer_orders ?? [];
    this._markPauses();
    this.start = Math.min(this.now, this.operations[0]?.start ?? this.now);
    this.end = this.operations.reduce((end, op) => Math.max(end, op.end), this.now);
    this._completeOrders(document);
    this.late = [...this.orders.values()].filter((order) => order.late).sort((a, b) => b.late - a.late);
    this.unplanned = [...this.orders.values()].filter((order) => order.unplanned);
  }

  /** @type {(entry: OrderEntry) => Order} */
  _list(entry) {
    const cells = entry.derived ? { ...entry.fields, ...entry.derived } : entry.fields;
    const due = entry.due === null ? null : instantOf(entry.due);
    return Object.assign(this._order(entry.id), entry, { cells, due, isDueByDay: BARE_DATE.test(cells.due) });
  }

  /** Notes which gaps between shifts cut into an operation, so that they are drawn over it. */
  _markPauses() {
    for (const op of this.operations.filter((other) => other.paused_min)) {
      for (const stop of this.stopsOn(op.line)) {
        if (stop.kind === "shift" && op.start < stop.start && stop.end < op.end)
          stop.isPause = op.hasPause = true;
      }
    }
  }

  /**
   * A plan file need not list its orders, so each is made when it is first named.
   * @type {(id: string) => Order}
   */
  _order(id) {
    let order = this.orders.get(id);
    if (!order) {
      order = {
        id,
        route: [],
        due: null,
        fields: {},
        cells: {},
        operations: [],
        changes: [],
        pins: [],
        late: 0,
      };
      this.orders.set(id, order);
    }
    return order;
  }

  /** @type {(document: PlanDocument) => void} */
  _completeOrders(document) {
    for (const op of this.operations) {
      op.of.operations.push(op);
      if (!op.scrapped) op.of.end = Math.max(op.of.end ?? op.end, op.end);
    }
    for (const { order, reason } of document.unplanned) this._order(order).unplanned = reason;
    for (const { order, ...standing } of document.standings ?? [])
      Object.assign(this._order(order), standing);
    for (const change of this.changes) this.orders.get(change.order)?.changes.push(change);
    for (const customer of this.customerOrders) {
      const due = customer.due === null ? null : instantOf(customer.due);
      const pieces = customer.pieces.map((piece) => this._order(piece));
      const isDueByDay = pieces.some((piece) => piece.due === due && piece.isDueByDay);
      for (const piece of pieces) Object.assign(piece, { due, isDueByDay });
    }
    for (const order of this.orders.values()) {
      const { due, end, unplanned, standing } = order;
      if (due === null || end === undefined || unplanned || standing === "cancelled") continue;
      if (end > due + SAME_MS) order.late = end - due;
    }
  }

  /** @type {(line: string) => Operation[]} */
  operationsOn(line) {
    return this._operations.get(line) ?? [];
  }

  /** @type {(line: string) => Activity[]} */
  activitiesOn(line) {
    return this._activities.get(line) ?? [];
  }

  /** @type {(line: string) => Stop[]} */
  stopsOn(line) {
    return this._stops.get(line) ?? [];
  }

  /** @type {(line: string) => RestartEntry[]} */
  restartsOn(line) {
    return this._restarts.get(line) ?? [];
  }

  /**
   * A stage's casts, blocks, roll sets or loads: each with its figures and operations, the earliest first.
   * @type {(stage: Stage) => Campaign[]}
   */
  campaigns(stage) {
    const members = new Map(
      stage.lines.map((line) => [line, groupBy(this.operationsOn(line), (op) => op.campaign)]),
    );
    const found = (this.reports[stage.name]?.campaigns ?? []).flatMap((figures) => {
      const operations = members.get(figures.line)?.get(figures.campaign);
      return operations
        ? [{ ...figures, operations, start: operations[0].start, end: lastOf(operations).end }]
        : [];
    });
    return found.sort((a, b) => a.start - b.start);
  }
}

/**
 * A column of the order book as the operation's stage reads it.
 * @type {(op: Operation, column: string) => string | undefined}
 */
export function cell(op, column) {
  return cellOf(op.of.cells, column, op.stage);
}

/**
 * As `cell`; NaN if it is empty.
 * @type {(op: Operation, column: string) => number}
 */
export function amount(op, column) {
  return Number(cell(op, column));
}

/** @type {(op: Operation) => number} */
export function widthOf(op) {
  return amount(op, "width_mm");
}

/** @type {(op: Operation) => boolean} */
export function isPinned(op) {
  return op.of.pins.some((pin) => pin.stage === op.stage && pin.number === (op.number ?? 0));
}

/** @type {(op: Operation) => boolean} */
export function hasMoved(op) {
  return op.of.changes.some(
    (change) => change.stage === op.stage && (isMove(change) || change.kind === "added"),
  );
}
