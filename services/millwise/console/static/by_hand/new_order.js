// A new order with any specification, its earliest end, and the promise of that end.

import { cellText, isNumberColumn } from "millwise/base/cells.js";
import { facts, h, hint, labelled } from "millwise/base/dom.js";
import { heading, number, signed, typedNumber } from "millwise/base/format.js";
import { moment } from "millwise/base/time.js";
import { isOvertaken, newId, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";
import { preview } from "millwise/live/event_forms.js";

const TIMES = ["due", "release"];

/** @type {(app: Live, onAdd: (event: PlantEvent) => void) => void} */
export function openNewOrder(app, onAdd) {
  const [used, unused] = columnsOf(app);
  const inputs = new Map([...TIMES, ...used, ...unused].map((name) => [name, cellInput(name)]));
  const [id, order] = [newId(), h("input", { required: true })];
  const like = h("input", { value: app.followed, onchange: copy });
  /** @type {{ asked: string, found: EarliestEnd } | null} */
  let promise = null;

  function copy() {
    const model = app.inForce?.orders.get(like.value.trim());
    like.setCustomValidity(model || !like.value.trim() ? "" : `There is no order called ${like.value}.`);
    for (const [name, input] of model ? inputs : [])
      if (!TIMES.includes(name)) input.value = cellText(name, model?.fields[name]);
  }

  function specification() {
    const cells = [...inputs].map(([name, input]) => [name, plainCell(name, input.value.trim())]);
    return { order: order.value.trim(), fields: Object.fromEntries(cells.filter(([, text]) => text)) };
  }

  const event = () => ({ id, kind: "order_added", ...specification() });
  /** The promise, unless the form has changed since. */
  const standing = () => (promise?.asked === JSON.stringify(specification()) ? promise.found : null);

  async function earliestEnd() {
    const found = await post("promise", specification());
    promise = { asked: JSON.stringify(specification()), found };
    return promised(found);
  }

  async function keepPromise() {
    const found = standing();
    if (!found) return earliestEnd();
    try {
      await adopt(found);
    } catch (error) {
      if (!isOvertaken(error)) throw error;
      // On a floor that reports, events keep coming. The planner need only be asked if the end is now later.
      const [shown, anew] = [await earliestEnd(), standing()];
      if (!anew || anew.end > found.end)
        return h("div", null, h("p.problem.warn", null, "The end has moved."), shown);
      await adopt(anew);
    }
  }

  /** @type {(found: EarliestEnd) => Promise<void>} */
  async function adopt({ preview: { id }, end }) {
    app.acknowledge(
      `${order.value.trim()} promised for ${moment(end)}`,
      await post("adopt", { preview: id }),
    );
  }

  async function show() {
    const [found, asked] = [standing(), specification()];
    if (!found) return preview(app, [event()]);
    await app.showFound(found.preview, async () => (await post("promise", asked)).preview);
    location.hash = "plant";
  }

  /** @type {(names: string[]) => HTMLElement} */
  const grid = (names) =>
    h(
      "div.cells",
      null,
      names.map((name) => labelled(heading(name), /** @type {HTMLElement} */ (inputs.get(name)))),
    );
  const content = [
    h("div.side-by-side", null, labelled("New id", order), labelled("Like the order", like)),
    grid([...TIMES, ...used]),
    unused.length > 0 &&
      h("details", null, h("summary", null, "Other columns that the stages read"), grid(unused)),
    hint(`Times are the plant's: ${app.status.plant.timezone}.`),
  ];
  const dialog = openDialog("Rush order", content, [
    ["Send for real", async () => app.acknowledge("Rush order", await post("event", { event: event() }))],
    ["Add to scenario", () => onAdd(event())],
    ["Earliest end", earliestEnd],
    ["Promise it", keepPromise],
    ["Preview", show],
  ]);
  dialog.classList.add("wide");
  copy();
}

/** @type {(found: EarliestEnd) => HTMLElement} */
function promised(found) {
  const late = found.become_late > 0 && `${number(found.become_late)}: ${found.first_late.join(", ")}`;
  const figures = facts([
    ["Earliest end", moment(found.end)],
    ["Cost", signed(found.added_cost)],
    ["Orders displaced", number(found.displaced)],
    ["Becoming late", late || "none"],
  ]);
  return h("div", null, figures, hint("Preview now shows this plan. Promise it puts it into force."));
}

/**
 * The columns that the book has, and the others that the stages read.
 * @type {(app: Live) => string[][]}
 */
function columnsOf({ inForce, status }) {
  const [used, derived] = [new Set(["priority"]), new Set()];
  for (const { fields, cells } of inForce?.orders.values() ?? []) {
    for (const name in cells) (name in fields ? used : derived).add(name);
  }
  const read = ["route", ...status.plant.stages.flatMap((stage) => Object.keys(stage.columns))];
  const unused = [...new Set([...derived, ...read])].filter((name) => !used.has(name));
  return [[...used], unused].map((names) => names.filter((name) => !TIMES.includes(name)));
}

/** @type {(name: string) => HTMLInputElement} */
function cellInput(name) {
  return h(
    "input",
    TIMES.includes(name) ? { type: "datetime-local" } : { inputmode: isNumberColumn(name) && "decimal" },
  );
}

/**
 * Numbers are typed in the browser's locale, and sent with a decimal point.
 * @type {(name: string, text: string) => string}
 */
function plainCell(name, text) {
  if (!text || !isNumberColumn(name)) return text;
  const numbers = text.split("|").map((part) => typedNumber(part.trim()));
  if (numbers.some(Number.isNaN))
    throw new Error(`${heading(name)}: “${text}” is not a number such as ${number(1234.5, 1)}.`);
  return numbers.join("|");
}
