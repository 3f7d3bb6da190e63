// A plan's JSON, indexed for the views.
import { instantOf } from "./time.js";

const SAME_MS = 6;
const MOVES = ["line", "sequence", "campaign"];

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Splits where the key changes between neighbours. */
export function runsOf(items, keyOf) {
  const runs = [];
  items.forEach((item, n) => {
    if (n && keyOf(item) === keyOf(items[n - 1])) runs.at(-1).push(item);
    else runs.push([item]);
  });
  return runs;
}

export function isMove(change) {
  return MOVES.includes(change.kind);
}

export function stageCosts(kpis) {
  return Object.values(kpis.stage_cost).reduce((sum, cost) => sum + cost, 0);
}

function timed(spans) {
  for (const span of spans) {
    span.start = instantOf(span.start);
    span.end = instantOf(span.end);
  }
  return spans.sort((a, b) => a.start - b.start);
}

export class Plan {
  constructor(document) {
    const { version, plant, cause, kpis, warnings, reports, changes } = document;
    Object.assign(this, { version, plant, cause, kpis, warnings, reports, changes });
    this.now = instantOf(document.now);
    this.operations = timed(document.operations);
    this._operations = groupBy(this.operations, (op) => op.line);
    this._activities = groupBy(timed(document.activities), (activity) => activity.line);
    this._stops = groupBy(timed(document.stops ?? []), (stop) => stop.line);
    this._markPauses();
    this.start = Math.min(this.now, this.operations[0]?.start ?? this.now);
    this.end = this.operations.reduce((end, op) => Math.max(end, op.end), this.now);
    this.orders = new Map();
    this._readOrders(document);
    this.late = [...this.orders.values()].filter((order) => order.late).sort((a, b) => b.late - a.late);
    this.unplanned = [...this.orders.values()].filter((order) => order.unplanned);
  }

  /** Notes which gaps between shifts cut into an operation, so that they are drawn over it. */
  _markPauses() {
    for (const op of this.operations.filter((its) => its.paused_min)) {
      for (const stop of this.stopsOn(op.line)) {
        if (stop.kind === "shift" && op.start < stop.start && stop.end < op.end)
          stop.isPause = op.hasPause = true;
      }
    }
  }

  _readOrders(document) {
    const named = (id) => {
      if (!this.orders.has(id)) {
        this.orders.set(id, { id, route: [], due: null, fields: {}, operations: [], changes: [], pins: [] });
      }
      return this.orders.get(id);
    };
    for (const row of document.orders ?? []) Object.assign(named(row.id), row, { due: instantOf(row.due) });
    for (const op of this.operations) {
      op.of = named(op.order);
      op.of.operations.push(op);
      if (!op.scrapped) op.of.end = Math.max(op.of.end ?? op.end, op.end);
    }
    for (const { order, reason } of document.unplanned) named(order).unplanned = reason;
    for (const { order, ...standing } of document.standings ?? []) Object.assign(named(order), standing);
    for (const change of this.changes) named(change.order).changes.push(change);
    for (const order of this.orders.values()) {
      const counts = order.due !== null && !order.unplanned && order.standing !== "cancelled";
      order.late = counts && order.end > order.due + SAME_MS ? order.end - order.due : 0;
    }
  }

  operationsOn(line) {
    return this._operations.get(line) ?? [];
  }

  activitiesOn(line) {
    return this._activities.get(line) ?? [];
  }

  stopsOn(line) {
    return this._stops.get(line) ?? [];
  }

  /** A stage's casts, blocks, roll sets or loads: each with its figures and operations, the earliest first. */
  campaigns(stage) {
    const members = new Map(
      stage.lines.map((line) => [line, groupBy(this.operationsOn(line), (op) => op.campaign)]),
    );
    const found = (this.reports[stage.name]?.campaigns ?? []).flatMap((figures) => {
      const operations = members.get(figures.line)?.get(figures.campaign);
      return operations
        ? [{ ...figures, operations, start: operations[0].start, end: operations.at(-1).end }]
        : [];
    });
    return found.sort((a, b) => a.start - b.start);
  }
}

/** A column of the order book as the operation's stage reads it. */
export function cell(op, column) {
  const { fields } = op.of;
  const key = [`${op.stage}.${column}`, column].find((name) => Object.hasOwn(fields, name));
  return key && fields[key];
}

/** As `cell`; NaN if it is empty. */
export function amount(op, column) {
  return Number(cell(op, column));
}

export function isPinned(op) {
  return op.of.pins.some((pin) => pin.stage === op.stage && pin.number === (op.number ?? 0));
}

export function hasMoved(op) {
  return op.of.changes.some(
    (change) => change.stage === op.stage && (isMove(change) || change.kind === "added"),
  );
}
