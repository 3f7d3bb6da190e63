// Plant time. An instant is Unix milliseconds, and is shown in the plant's zone whatever the browser's.
import { DAY, HOUR, LOCALE, MINUTE } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";

/** @type {Intl.DateTimeFormatOptions} They are given dates whose UTC fields are the plant's. */
const DAY_PARTS = {
  timeZone: "UTC",
  weekday: "short",
  day: "numeric",
  month: "short",
  numberingSystem: "latn",
};
const DAYS = new Intl.DateTimeFormat(LOCALE, DAY_PARTS);
const DATES = new Intl.DateTimeFormat(LOCALE, { ...DAY_PARTS, year: "numeric" });
const STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 28, 91, 364].map((n) => n * DAY),
];
const A_MONDAY = 4 * DAY;
const TICK_PX = 78;
const QUARTER = 15 * MINUTE;

/** @type {Intl.DateTimeFormat} */
let reader;
/** @type {Map<number, number>} */
const offsets = new Map();
/** @type {Map<number, string>} */
const dayNames = new Map();

/** @type {(timeZone: string) => void} */
export function useZone(timeZone) {
  const parts = ["year", "month", "day", "hour", "minute"].map((part) => [part, "numeric"]);
  reader = new Intl.DateTimeFormat("en-US", { timeZone, hourCycle: "h23", ...Object.fromEntries(parts) });
  offsets.clear();
}

/**
 * Clocks change on a quarter hour, so one look-up serves each.
 * @type {(instant: number) => number}
 */
function offset(instant) {
  const quarter = Math.floor(instant / QUARTER) * QUARTER;
  const known = offsets.get(quarter);
  if (known !== undefined) return known;
  const read = Object.fromEntries(reader.formatToParts(quarter).map((part) => [part.type, +part.value]));
  const found = Date.UTC(read.year, read.month - 1, read.day, read.hour, read.minute) - quarter;
  offsets.set(quarter, found);
  return found;
}

/**
 * A date whose UTC fields are what the plant's clocks show.
 * @type {(instant: number) => Date}
 */
function wall(instant) {
  return new Date(instant + offset(instant));
}

/**
 * A plan file spells times in ISO 8601; the service sends the console numbers.
 * @type {(time: Stamp) => number}
 */
export function instantOf(time) {
  return typeof time === "string" ? Date.parse(time) : time;
}

/** @type {(instant: number) => string} */
export function clock(instant) {
  return wall(instant).toISOString().slice(11, 16);
}

/** @type {(instant: number) => string} */
export function day(instant) {
  const date = wall(instant);
  const key = Math.floor(+date / DAY);
  const name = dayNames.get(key) ?? DAYS.format(date);
  dayNames.set(key, name);
  return name;
}

/**
 * Of a date such as "2026-12-22".
 * @type {(date: string) => string}
 */
export function dayOfDate(date) {
  return DAYS.format(Date.parse(date));
}

/**
 * With the year, for paper.
 * @type {(instant: number) => string}
 */
export function fullMoment(instant) {
  return `${DATES.format(wall(instant))} ${clock(instant)}`;
}

/**
 * A due date without a time means the end of that day, and is shown as it was given.
 * @type {(order: Due) => string}
 */
export function dueText({ due, isDueByDay }) {
  return due === null ? "" : isDueByDay ? day(due - 1) : moment(due);
}

/** @type {(instant: number) => string} */
export function moment(instant) {
  return `${day(instant)} ${clock(instant)}`;
}

/**
 * Without the day, if that is the same as at `beside`.
 * @type {(instant: number, beside: number) => string}
 */
export function near(instant, beside) {
  return day(instant) === day(beside) ? clock(instant) : moment(instant);
}

/** @type {(period: Period) => string} */
export function period({ start, end }) {
  return `${moment(start)} – ${near(end, start)}`;
}

/**
 * For a datetime-local input. The service reads a time without an offset in the plant's zone.
 * @type {(instant: number) => string}
 */
export function inputValue(instant) {
  return wall(instant).toISOString().slice(0, 16);
}

/**
 * Labels at round plant times. The axis itself is elapsed time, so a clock change bends no bar.
 * @type {(view: Viewport) => Map<number, string[]>}
 */
export function timeTicks({ since, until, unit }) {
  const step = STEPS.find((size) => size >= TICK_PX * unit) ?? 10 * lastOf(STEPS);
  const first = Math.floor((+wall(since - HOUR) - A_MONDAY) / step) * step + A_MONDAY;
  /** @type {Set<number>} */
  const found = new Set();
  for (let shown = first; shown <= +wall(until + HOUR); shown += step) {
    // Near a clock change a time comes twice, or not at all.
    for (const at of [shown - offset(shown - DAY), shown - offset(shown + DAY)]) {
      if (+wall(at) === shown) found.add(at);
    }
  }
  const ticks = [...found].sort((a, b) => a - b);
  const leftmost = ticks.find((at) => at > since + (TICK_PX / 2) * unit);
  /** @type {(at: number) => boolean} */
  const isDated = (at) => at === leftmost || clock(at) === "00:00";
  /** @type {(at: number) => string[]} */
  const label = (at) => (step >= DAY ? [day(at)] : isDated(at) ? [day(at), clock(at)] : [clock(at)]);
  return new Map(ticks.map((at) => [at, label(at)]));
}
