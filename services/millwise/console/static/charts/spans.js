// The spans and scales that the pictures have in common.
import { cellText } from "millwise/base/cells.js";
import { DAY, HOUR, MINUTE, number, span, titled, withUnit } from "millwise/base/format.js";
import { cell, hasMoved, isPinned } from "millwise/base/plan.js";
import { dueText, period } from "millwise/base/time.js";

/** The keys that an operation has whatever its stage. Any other is something that the stage has decided. */
const COMMON_KEYS = new Set([
  ...["order", "stage", "line", "start", "end", "campaign", "number", "paused_min", "reported", "scrapped"],
  ...["line_ready", "order_ready", "cells", "late_min", "of", "hasPause"],
]);
const COLUMNS = ["family", "alloy", "recipe", "pieces", "width_mm", "thickness_mm", "weight_t"];
const STOPS = { shift: "No shift", maintenance: "Maintenance", slowdown: "Slowed", breakdown: "Breakdown" };
/** @type {Record<string, LookName>} */
const SETUP_LOOKS = { roller_change: "roller", scrap: "trial", sample: "trial" };

/**
 * What the stage has decided for an operation.
 * @type {(op: OperationEntry) => [name: string, value: unknown][]}
 */
export function detailsOf(op) {
  return Object.keys(op)
    .filter((name) => !COMMON_KEYS.has(name))
    .map((name) => [name, Reflect.get(op, name)]);
}

/** @type {(op: OperationEntry) => [string, string][]} */
function settingsOf(op) {
  const settings = detailsOf(op).map(([name, value]) => withUnit(name, detailText(value)));
  if (op.campaign) settings.push(["Campaign", op.campaign]);
  return settings.filter(([, text]) => text);
}

/**
 * A coater's tanks, { top: 2 }, become "top 2".
 * @type {(value: unknown) => string}
 */
export function detailText(value) {
  if (typeof value === "number") return number(value, 2);
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value !== "object") return `${value ?? ""}`;
  return Object.entries(value ?? {})
    .map((pair) => pair.join(" "))
    .join(", ");
}

/** @type {(op: Operation, columns?: string[]) => Tip} */
export function operationTip(op, columns = COLUMNS) {
  const { late } = op.of;
  return [
    `${op.order} on ${op.line}${op.scrapped ? " (scrapped)" : ""}`,
    [
      ["Runs", period(op)],
      ["Paused", op.paused_min ? span(op.paused_min * MINUTE) : null],
      ["Due", dueText(op.of)],
      ["Late by", late > 0 && span(late)],
      ...settingsOf(op),
      ...columns
        .filter((name) => cell(op, name))
        .map((name) => withUnit(name, cellText(name, cell(op, name)))),
      ["Pinned", isPinned(op) && "yes"],
    ],
  ];
}

/** @type {(op: Operation, look: LookName, low: number, high: number) => WorkSpan} */
export function operationSpan(op, look, low, high) {
  const { start, end, of: order } = op;
  const label = op.paused_min && !op.hasPause ? null : op.order; // the stop's own label stands there
  return { start, end, look, low, high, label, order, op, tip: () => operationTip(op) };
}

/**
 * Above a late order stands a flag, and beneath a moved or pinned one a mark. Gives a track for each.
 * @type {(spans: WorkSpan[], height: number) => Span[][]}
 */
export function signs(spans, height) {
  const pixel = 1 / height;
  /** @type {(test: (op: Operation) => boolean) => WorkSpan[]} */
  const those = (test) => spans.filter((bar) => (bar.members ?? [bar.op]).some(test));
  /** @type {(bar: Span) => Span} */
  const flag = ({ start, end, high }) => ({
    start,
    end,
    look: "late",
    low: high + pixel,
    high: high + 4 * pixel,
  });
  /** @type {(look: LookName) => (bar: Span) => Span} */
  const mark =
    (look) =>
    ({ start, end, low }) => ({ start, end, look, low: low - pixel, high: low - pixel });
  return [
    those((op) => op.of.late > 0 && !op.scrapped).map(flag),
    those(hasMoved).map(mark("moved")),
    those(isPinned).map(mark("pinned")),
  ];
}

/** @type {(activity: Activity, low: number, high: number) => Span} */
export function setupSpan(activity, low, high) {
  const { start, end, kind } = activity;
  /** @type {() => Tip} */
  const tip = () => [
    `${titled(kind)} on ${activity.line}`,
    [
      ["Runs", period(activity)],
      ["Takes", span(end - start)],
      ["Prepares", activity.order],
      ["Tank", activity.coater && `${activity.coater} ${activity.tank}`],
      ["Colour", activity.colour],
    ],
  ];
  return { start, end, look: SETUP_LOOKS[kind] ?? "setup", low, high, tip };
}

/** @type {(stop: StopEntry) => string} */
function stopName({ kind, factor }) {
  return factor ? `Slowed ×${number(factor, 2)}` : STOPS[kind];
}

/** @type {(stop: StopEntry) => string} */
export function stopText(stop) {
  return stop.reason ? `${stopName(stop)}: ${stop.reason}` : stopName(stop);
}

/** @type {(activity: Activity) => string} */
export function setupName({ kind, coater, tank, colour }) {
  return [titled(kind), coater && `${titled(coater)}, tank ${tank}`, colour].filter(Boolean).join(" · ");
}

/**
 * Two tracks: the stops to draw behind the work, and the breakdowns, which cut into it.
 * @type {(stops: Stop[]) => Span[][]}
 */
export function stopTracks(stops) {
  /** @type {Span[]} */
  const spans = stops.map((stop) => {
    /** @type {() => Tip} */
    const tip = () => [
      `${stopName(stop)} on ${stop.line}`,
      [
        ["When", period(stop)],
        ["Its end", stop.estimated && "is an estimate"],
        ["Reason", stop.reason],
      ],
    ];
    return {
      start: stop.start,
      end: stop.end,
      look: stop.isPause ? "pause" : stop.kind,
      low: 0.04,
      high: 0.96,
      label: stop.isPause ? null : [stopText(stop), stopName(stop)],
      tip,
    };
  });
  return [spans.filter((bar) => bar.look !== "breakdown"), spans.filter((bar) => bar.look === "breakdown")];
}

/**
 * The legend's keys for those of these looks that the rows use.
 * @type {(rows: Row[], keys: LegendKey[]) => LegendKey[]}
 */
export function keysInUse(rows, keys) {
  const used = new Set();
  for (const row of rows) for (const track of row.tracks) for (const bar of track) used.add(bar.look);
  /** @type {LegendKey[]} */
  const all = [
    ...keys,
    "late",
    "done",
    "scrapped",
    "shift",
    "maintenance",
    "slowdown",
    "breakdown",
    "moved",
    "pinned",
  ];
  return all.filter((key) => used.has([key].flat()[0]));
}

/**
 * A picture along time. It opens at now, on `length` or on all the work if that takes less.
 * @type {(app: App, rows: Row[], keys: LegendKey[], length: number) => Picture}
 */
export function alongTime(app, rows, keys, length) {
  const { plan, now } = app;
  let [first, last] = [Infinity, -Infinity];
  for (const bar of rows.flatMap((row) => row.tracks.flat())) {
    if (bar.op) [first, last] = [Math.min(first, bar.start), Math.max(last, bar.end)];
  }
  if (first > last) [first, last] = [now, now + DAY];
  const from = last <= now ? Math.max(first, last - length) : first > now + length / 4 ? first : now;
  const shown = Math.max(HOUR, Math.min(length, last - from));
  const lead = from > plan.start ? shown / 12 : shown / 40;
  return {
    rows,
    keys: keysInUse(rows, keys),
    extent: [first, last],
    home: [from - lead, from + 1.02 * shown],
    now,
    frozenUntil: app.frozenUntil,
  };
}

/**
 * Maps these values between two levels of a row, and gives round ticks for them.
 * @type {(values: number[], low: number, high: number, options?: { fromZero?: boolean }) => Scale}
 */
export function scale(values, low, high, { fromZero = false } = {}) {
  let [least, most] = [fromZero ? 0 : Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  if (most < least) return { level: () => high, ticks: [] };
  if (most === least) [least, most] = [least - 1, most + 1];
  const rough = (most - least) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= 0.8 * rough) ?? 10);
  /** @type {(value: number) => number} */
  const level = (value) =>
    Number.isFinite(value) ? low + ((high - low) * (value - least)) / (most - least) : high;
  const first = Math.ceil(least / step);
  const marked = Array.from({ length: Math.floor(most / step) - first + 1 }, (_, n) => (first + n) * step);
  return { level, ticks: marked.map((value) => ({ level: level(value), text: number(value || 0, 2) })) };
}
