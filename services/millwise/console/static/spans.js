// The spans and scales that the pictures have in common.
import { cell, hasMoved, isPinned } from "./plan.js";
import { moment, period } from "./time.js";
import { DAY, HOUR, MINUTE, number, span, titled, withUnit } from "./words.js";

const DETAILS = ["step", "group", "temperature_c", "speed_m_per_min"];
const COLUMNS = ["family", "alloy", "recipe", "pieces", "width_mm", "thickness_mm", "weight_t"];
const STOPS = { shift: "No shift", maintenance: "Maintenance", slowdown: "Slowed", breakdown: "Breakdown" };
const SETUP_LOOKS = { roller_change: "roller", scrap: "trial", sample: "trial" };

/** What the stage has decided for an operation, as pairs of a name and a value. */
export function settingsOf(op) {
  const tanks = Object.entries(op.tanks ?? {}).map(([coater, tank]) => `${coater} ${tank}`);
  return [
    ...DETAILS.filter((name) => name in op).map((name) => withUnit(name, op[name])),
    ["Campaign", op.campaign],
    ["Tanks", tanks.join(", ")],
  ].filter(([, value]) => value);
}

export function operationTip(op, columns = COLUMNS) {
  const { due, late } = op.of;
  return [
    `${op.order} on ${op.line}${op.scrapped ? " (scrapped)" : ""}`,
    [
      ["Runs", period(op)],
      op.paused_min && ["Paused", span(op.paused_min * MINUTE)],
      due && ["Due", moment(due)],
      late && ["Late by", span(late)],
      ...settingsOf(op),
      ...columns.filter((name) => cell(op, name)).map((name) => withUnit(name, cell(op, name))),
      isPinned(op) && ["Pinned", "yes"],
    ],
  ];
}

export function operationSpan(op, look, low, high) {
  const { start, end, of: order } = op;
  const label = op.paused_min && !op.hasPause ? null : op.order; // the stop's own label stands there
  return { start, end, look, low, high, label, order, op, tip: () => operationTip(op) };
}

/** Above a late order stands a flag, and beneath a moved or pinned one a mark. Gives a track for each. */
export function signs(spans, row) {
  const pixel = 1 / row;
  const those = (test, look, low, high) =>
    spans
      .filter((its) => (its.members ?? [its.op]).some(test))
      .map((its) => ({ start: its.start, end: its.end, look, low: low(its), high: high(its) }));
  const beneath = (its) => its.low - pixel;
  return [
    those(
      (op) => op.of.late && !op.scrapped,
      "late",
      (its) => its.high + pixel,
      (its) => its.high + 4 * pixel,
    ),
    those(hasMoved, "moved", beneath, beneath),
    those(isPinned, "pinned", beneath, beneath),
  ];
}

export function setupSpan(activity, low, high) {
  const { start, end, kind } = activity;
  const tip = () => [
    `${titled(kind)} on ${activity.line}`,
    [
      ["Runs", period(activity)],
      ["Takes", span(end - start)],
      ["Prepares", activity.order],
      activity.coater && ["Tank", `${activity.coater} ${activity.tank}`],
      ["Colour", activity.colour],
    ],
  ];
  return { start, end, look: SETUP_LOOKS[kind] ?? "setup", low, high, tip };
}

export function stopName({ kind, factor }) {
  return factor ? `Slowed ×${number(factor, 2)}` : STOPS[kind];
}

/** Two tracks: the stops to draw behind the work, and the breakdowns, which cut into it. */
export function stopTracks(stops) {
  const spans = stops.map((stop) => {
    const lines = () => [["When", period(stop)], stop.estimated && ["Its end", "is an estimate"]];
    const tip = () => [`${stopName(stop)} on ${stop.line}`, lines()];
    return {
      start: stop.start,
      end: stop.end,
      look: stop.isPause ? "pause" : stop.kind,
      low: 0.04,
      high: 0.96,
      label: stop.isPause ? null : stopName(stop),
      tip,
    };
  });
  return [spans.filter((its) => its.look !== "breakdown"), spans.filter((its) => its.look === "breakdown")];
}

/** The legend's keys for those of these looks that the rows use. */
export function keysInUse(rows, keys) {
  const used = new Set();
  for (const row of rows) for (const track of row.tracks) for (const its of track) used.add(its.look);
  const all = [...keys, "late", "done", "scrapped", ...Object.keys(STOPS), "moved", "pinned"];
  return all.filter((key) => used.has([key].flat()[0]));
}

/** A picture along time. It opens at now, on `length` or on all the work if that takes less. */
export function alongTime(app, rows, keys, length) {
  const { plan, now } = app;
  let [first, last] = [Infinity, -Infinity];
  for (const its of rows.flatMap((row) => row.tracks.flat())) {
    if (its.op) [first, last] = [Math.min(first, its.start), Math.max(last, its.end)];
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

/** Maps these values between two levels of a row, and gives round ticks for them. */
export function scale(values, low, high, { fromZero = false, count = 4 } = {}) {
  let [least, most] = [fromZero ? 0 : Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  if (most < least) return { level: () => high, ticks: [] };
  if (most === least) [least, most] = [least - 1, most + 1];
  const rough = (most - least) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const level = (value) =>
    Number.isFinite(value) ? low + ((high - low) * (value - least)) / (most - least) : high;
  const first = Math.ceil(least / step);
  const marked = Array.from({ length: Math.floor(most / step) - first + 1 }, (_, n) => (first + n) * step);
  return { level, ticks: marked.map((value) => ({ level: level(value), text: number(value || 0, 2) })) };
}
