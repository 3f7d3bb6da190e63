// A line's operations in their running order, by campaign. The programme and the list of one campaign show it.
import { cellFields, isNumeric } from "millwise/base/cells.js";
import { h, tag } from "millwise/base/dom.js";
import { counted, HOUR, heading, number, span } from "millwise/base/format.js";
import { given, lastOf, runsOf } from "millwise/base/lists.js";
import { amount, cell, isPinned, widthOf } from "millwise/base/plan.js";
import { dueText, moment, near, period } from "millwise/base/time.js";
import { detailsOf, detailText, setupName, stopText } from "millwise/charts/spans.js";
import { cellsOf } from "millwise/lists/long_table.js";
import { orderLink } from "millwise/views/overview.js";

const GRADES = ["family", "alloy", "recipe"];

/**
 * A row of the list: an operation, the heading of a run of one campaign, or a setup or stop between them.
 * @typedef {{ op: Operation } | { run: Operation[] } | { pause: Period, text: string }} Entry
 */

/**
 * The fields of these operations, which are all of one stage.
 * @type {(app: App, stage: Stage, operations: Operation[]) => Field<Operation>[]}
 */
export function programmeFields(app, stage, operations) {
  const places = new Map(operations.map((op, n) => [op, n + 1]));
  const read = Object.keys(stage.columns);
  const grade = GRADES.find((name) => read.includes(name)) ?? "family";
  const usual = [
    grade,
    "grade",
    "width_mm",
    ...(read.includes("thickness_mm") ? ["thickness_mm"] : []),
    "weight_t",
  ];
  const cells = cellFields(operations, (op) => op.of.cells, usual, stage.name);
  /** @type {(field: Field<Operation>) => boolean} */
  const isUsual = ({ id }) => usual.some((name) => id === `cell:${name}`);
  const details = new Map(operations.flatMap(detailsOf));
  return [
    { id: "place", name: "No.", isNumber: true, value: (op) => places.get(op) },
    {
      id: "order",
      name: "Order",
      isFixed: true,
      value: (op) => op.order,
      cell: (op) => [
        orderLink(app, op.order),
        " ",
        isPinned(op) && tag("Pinned"),
        op.scrapped && tag("Scrapped"),
      ],
    },
    { id: "start", name: "Starts", value: (op) => op.start, text: (op) => moment(op.start) },
    { id: "end", name: "Ends", value: (op) => op.end, text: (op) => near(op.end, op.start) },
    { id: "campaign", name: "Campaign", isOptional: true, value: (op) => op.campaign },
    ...[...details].map(([name, example]) => detailField(name, example)),
    ...cells.filter(isUsual),
    { id: "due", name: "Due", value: (op) => op.of.due, text: (op) => dueText(op.of) },
    {
      id: "late",
      name: "Hours late",
      isNumber: true,
      value: (op) => op.of.late / HOUR || null,
      text: (op) => (op.of.late ? number(op.of.late / HOUR, 1) : ""),
      cell: (op) => op.of.late > 0 && h("strong.worse", null, number(Math.max(0.1, op.of.late / HOUR), 1)),
    },
    ...cells.filter((field) => !isUsual(field)),
  ];
}

/**
 * Something that the stage has decided, such as a heat or a speed.
 * @type {<T extends OperationEntry>(name: string, example: unknown) => Field<T>}
 */
export function detailField(name, example) {
  const isNumber = isNumeric(example);
  /** @type {(op: OperationEntry) => string} */
  const text = (op) => detailText(Reflect.get(op, name));
  const value = isNumber ? (/** @type {OperationEntry} */ op) => Reflect.get(op, name) : text;
  return { id: `detail:${name}`, name: heading(name), isNumber, value, text };
}

/**
 * With `pauses`, the setups and stops stand between the operations.
 * @type {(operations: Operation[], pauses?: (Activity | Stop)[]) => Entry[]}
 */
export function byCampaign(operations, pauses = []) {
  const ahead = pauses.filter((pause) => pause.kind !== "shift").sort((a, b) => b.start - a.start);
  /** @type {Entry[]} */
  const entries = [];
  for (const run of runsOf(operations, (op) => op.campaign)) {
    for (const op of run) {
      while (ahead.length && lastOf(ahead).start <= op.start) {
        const [pause] = ahead.splice(-1);
        entries.push({ pause, text: "stage" in pause ? setupName(pause) : stopText(pause) });
      }
      if (op === run[0] && op.campaign) entries.push({ run });
      entries.push({ op });
    }
  }
  return entries;
}

/**
 * Such as "41 orders · 980 t · 1,500 – 900 mm · DC01, DX51". An order counts once, however many passes it has.
 * @type {(operations: Operation[]) => string}
 */
export function subtotal(operations) {
  const orders = [...new Map(operations.map((op) => [op.order, op])).values()];
  const weights = orders.map((op) => amount(op, "weight_t")).filter(Number.isFinite);
  const widths = [...new Set(orders.map(widthOf).filter(Number.isFinite))].sort((a, b) => b - a);
  const grades = [...new Set(orders.map((op) => GRADES.map((name) => cell(op, name)).find(Boolean)))].filter(
    Boolean,
  );
  const unweighed = orders.length - weights.length;
  return given([
    counted(orders.length, "order"),
    weights.length &&
      `${number(
        weights.reduce((sum, weight) => sum + weight),
        1,
      )} t${unweighed ? ` (${number(unweighed)} without a weight)` : ""}`,
    widths.length && `${[...new Set([widths[0], lastOf(widths)])].map((mm) => number(mm, 1)).join(" – ")} mm`,
    grades.length > 4 ? counted(grades.length, "grade") : grades.join(", "),
  ]).join(" · ");
}

/**
 * Rows of operations have the class `operation`, and headings `campaign`. Both say what they are in data
 * attributes; a heading names its first order.
 * @type {(app: App, fields: Field<Operation>[], entry: Entry) => HTMLElement}
 */
export function programmeRow(app, fields, entry) {
  /** @type {(...content: Child[]) => HTMLElement} */
  const across = (...content) => h("td", { colspan: fields.length }, h("span", null, content));
  if ("pause" in entry) {
    const { pause, text } = entry;
    return h("tr.pause", null, across(`${text} · ${period(pause)} · ${span(pause.end - pause.start)}`));
  }
  const operations = "run" in entry ? entry.run : [entry.op];
  const [op] = operations;
  const data = {
    "data-order": op.order,
    "data-stage": op.stage,
    "data-line": op.line,
    "data-campaign": op.campaign,
    "data-number": op.number ?? 0,
  };
  const when = { start: op.start, end: lastOf(operations).end };
  const row =
    "run" in entry
      ? h(
          "tr.campaign",
          data,
          across(h("strong", null, op.campaign), ` ${subtotal(operations)} · ${period(when)}`),
        )
      : h(
          "tr.operation",
          { ...data, "aria-current": op.order === app.followed && "true" },
          cellsOf(fields, op),
        );
  row.classList.toggle("done", when.end <= app.now);
  app.equipRow?.(row, operations);
  return row;
}
