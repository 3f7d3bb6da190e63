// The columns of the order book: which are the plant's own, and how their cells are shown.
import { heading, number, titled } from "millwise/base/format.js";

/** These have a place of their own in every view. */
const OF_EVERY_ORDER = ["route", "release", "due", "priority"];
const PLAIN_NUMBER = /^-?\d+(\.\d+)?$/;
const OWN_SHOWN = 3;

/** @type {Map<string, string>} The columns that Millwise reads, with their types. */
const types = new Map();

/** @type {(plant: Plant) => void} */
export function useColumns({ stages }) {
  for (const name of ["priority", "weight_t", "width_mm"]) types.set(name, "number");
  for (const { columns, lines } of stages) {
    for (const [name, type] of Object.entries(columns)) types.set(name, type);
    for (const line of lines) types.set(`${line}.minutes`, "number");
  }
  for (const [name, type] of [...types]) for (const stage of stages) types.set(`${stage.name}.${name}`, type);
}

/**
 * A cell as a stage reads it: `<stage>.<column>` wins.
 * @type {(fields: Cells, column: string, stage?: string) => string | undefined}
 */
export function cellOf(fields, column, stage) {
  const key = stage && Object.hasOwn(fields, `${stage}.${column}`) ? `${stage}.${column}` : column;
  return Object.hasOwn(fields, key) ? fields[key] : undefined;
}

/** @type {(column: string) => boolean} */
export function isNumberColumn(column) {
  return types.get(column)?.startsWith("number") ?? false;
}

/**
 * Numbers follow the browser's locale. The plant's own columns stay as they were written.
 * @type {(column: string, text?: string) => string}
 */
export function cellText(column, text = "") {
  if (!isNumberColumn(column)) return text;
  return text
    .split("|")
    .map((part) => (PLAIN_NUMBER.test(part) ? number(Number(part), 6) : part))
    .join(" | ");
}

/** @type {(value: unknown) => boolean} */
export function isNumeric(value) {
  return typeof value === "number" || PLAIN_NUMBER.test(`${value}`);
}

/**
 * A field for each column that these rows fill: the `usual` ones, then the plant's own, then the rest.
 * @type {<T>(rows: T[], cellsOf: (row: T) => Cells, usual: string[], stage?: string) => Field<T>[]}
 */
export function cellFields(rows, cellsOf, usual, stage) {
  const keys = new Set();
  for (const row of rows) for (const key in cellsOf(row)) keys.add(key);
  /** @type {(key: string) => string[]} */
  const seenAs = (key) => {
    if (!stage || !types.has(key) || !key.includes(".")) return [key];
    return key.startsWith(`${stage}.`) ? [key.slice(stage.length + 1)] : [];
  };
  const names = [...keys].flatMap(seenAs).filter((name) => !OF_EVERY_ORDER.includes(name));
  const own = names.filter((name) => !types.has(name)).sort((a, b) => a.localeCompare(b));
  const shown = [...usual.filter((name) => names.includes(name)), ...own.slice(0, OWN_SHOWN)];
  return [...new Set([...shown, ...own, ...names])].map((name) => ({
    id: `cell:${name}`,
    name: types.has(name) ? heading(name) : titled(name),
    isNumber: types.get(name) === "number",
    isOptional: !shown.includes(name),
    value: (row) => cellOf(cellsOf(row), name, stage),
    text: (row) => cellText(name, cellOf(cellsOf(row), name, stage)),
  }));
}
