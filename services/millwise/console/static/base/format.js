// Numbers, durations and names as a planner reads them.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const LOCALE = browsersLocale();
const FORMATS = [0, 1, 2, 3, 4, 5, 6].map(
  (digits) => new Intl.NumberFormat(LOCALE, { maximumFractionDigits: digits, numberingSystem: "latn" }),
);
const PARTS = Object.fromEntries(FORMATS[1].formatToParts(1234567.5).map(({ type, value }) => [type, value]));
export const SEPARATORS = { decimal: PARTS.decimal, group: PARTS.group ?? "" };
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

/** Some systems report a language that is no valid tag, such as "en-US@posix". */
function browsersLocale() {
  try {
    return Intl.getCanonicalLocales(navigator.language)[0];
  } catch {
    return undefined;
  }
}

/**
 * Reads a number as `number` writes it; NaN if it is none. Thousands must be grouped rightly or not at all, so
 * that "1.5" is refused in German and not taken for 15.
 * @type {(text: string) => number}
 */
export function typedNumber(text) {
  /** @type {(spelt: string) => string} */
  const tidy = (spelt) =>
    spelt
      .replace(/\p{Cf}/gu, "")
      .trim()
      .replace(/\s/g, " ")
      .replaceAll("’", "'")
      .replace("−", "-");
  const [whole, fraction = "", ...rest] = tidy(text).split(SEPARATORS.decimal);
  const digits = whole.replaceAll(tidy(`0${SEPARATORS.group}0`).slice(1, -1), "");
  const grouped = new Intl.NumberFormat(LOCALE, { useGrouping: true, numberingSystem: "latn" }).format(
    +digits,
  );
  const plain = `${digits}.${fraction}`;
  const isRight =
    !rest.length && /^-?(\d+\.\d*|\.\d+)$/.test(plain) && [digits, tidy(grouped)].includes(whole);
  return isRight ? Number(plain) : NaN;
}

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
 * "width_mm" becomes "Width, mm".
 * @type {(name: string) => string}
 */
export function heading(name) {
  const [title, unit] = withUnit(name, "");
  return unit ? `${title},${unit}` : title;
}

/**
 * ("width_mm", 1200) becomes ["Width", "1200 mm"].
 * @type {(name: string, value: unknown) => [string, string]}
 */
export function withUnit(name, value) {
  const [, stem, unit] = WITH_UNIT.exec(name) ?? [];
  return stem ? [titled(stem), `${value} ${UNITS[unit]}`] : [titled(name), `${value}`];
}
