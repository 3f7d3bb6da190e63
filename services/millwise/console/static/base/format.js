// Numbers, durations and names as a planner reads them.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const FORMATS = [0, 1, 2].map((digits) => new Intl.NumberFormat("en", { maximumFractionDigits: digits }));
/** @type {Record<string, string>} */
const UNITS = {
  mm: "mm",
  t: "t",
  t_h: "t·h",
  km: "km",
  m: "m",
  c: "°C",
  min: "min",
  h: "h",
  nm3: "Nm³",
  m_per_min: "m/min",
};
const WITH_UNIT = new RegExp(`^(.+?)_(${Object.keys(UNITS).join("|")})$`);

/** @type {(value: number, digits?: number) => string} */
export function number(value, digits = 0) {
  return FORMATS[digits].format(value).replace("-", "−");
}

/** @type {(value: number, digits?: number) => string} */
export function signed(value, digits = 0) {
  const size = number(Math.abs(value), digits);
  return size === "0" ? "±0" : `${value > 0 ? "+" : "−"}${size}`;
}

/** @type {(ms: number) => string} */
export function span(ms) {
  if (ms < MINUTE) return `${number(ms / 1000)} s`;
  if (ms < 90 * MINUTE) return `${number(ms / MINUTE)} min`;
  return ms < 3 * DAY ? `${number(ms / HOUR, 1)} h` : `${number(ms / DAY, 1)} days`;
}

/** @type {(count: number, noun: string) => string} */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;
}

/**
 * "roll_change" becomes "Roll change".
 * @type {(name: string) => string}
 */
export function titled(name) {
  const spaced = name.replaceAll("_", " ");
  return spaced.charAt(0).toUpperCase() + spaced.slice(1);
}

/**
 * ("width_mm", 1200) becomes ["Width", "1200 mm"].
 * @type {(name: string, value: unknown) => [string, string]}
 */
export function withUnit(name, value) {
  const [, stem, unit] = WITH_UNIT.exec(name) ?? [];
  return stem ? [titled(stem), `${value} ${UNITS[unit]}`] : [titled(name), `${value}`];
}
