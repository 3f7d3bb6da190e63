// Filtering and sorting rows by their fields.
import { isNumeric } from "millwise/base/cells.js";
import { LOCALE, typedNumber } from "millwise/base/format.js";

const COLLATOR = new Intl.Collator(LOCALE, { numeric: true });

/** @type {<T>(field: Field<T>, row: T) => string} */
export function textOf(field, row) {
  return field.text ? field.text(row) : `${field.value(row) ?? ""}`;
}

/**
 * A filter is a part of the text, "=" and the whole text, "<" or ">" and a number, or a range "1000..1200".
 * Gives `null` if its number cannot be read.
 * @type {<T>(field: Field<T>, filter: string) => ((row: T) => boolean) | null}
 */
export function filterOf(field, filter) {
  const [, sign = "", rest] = /^([<>]=?|=)?\s*(.*)$/s.exec(filter.trim().toLowerCase()) ?? [];
  if (sign === "=" && !rest) return (row) => !textOf(field, row);
  const limits = rest.split("..").map(typedNumber);
  const isRead = limits.length <= (sign ? 1 : 2) && limits.every(Number.isFinite);
  if (!field.isNumber && !(isRead && (/[<>]/.test(sign) || limits.length === 2)))
    return sign === "="
      ? (row) => textOf(field, row).toLowerCase() === rest
      : (row) => textOf(field, row).toLowerCase().includes(filter.trim().toLowerCase());
  if (!isRead) return null;
  const [low, high = low] = limits;
  return (row) => {
    if (!isNumeric(field.value(row))) return false;
    const value = Number(field.value(row));
    if (low <= value && value <= high) return sign !== "<" && sign !== ">";
    return sign.startsWith(value < low ? "<" : ">");
  };
}

/**
 * Empty cells come last in both directions.
 * @type {<T>(rows: T[], field: Field<T>, isDescending: boolean) => T[]}
 */
export function sortedBy(rows, field, isDescending) {
  const keyed = rows.map((row) => ({ row, key: field.value(row) ?? "" }));
  const filled = keyed.filter(({ key }) => key !== "");
  const byNumber = filled.every(({ key }) => isNumeric(key));
  const sign = isDescending ? -1 : 1;
  filled.sort((a, b) => sign * (byNumber ? +a.key - +b.key : COLLATOR.compare(`${a.key}`, `${b.key}`)));
  return [...filled, ...keyed.filter(({ key }) => key === "")].map(({ row }) => row);
}
