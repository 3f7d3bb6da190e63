// A form for each event that a planner tries or sends.
import { button, choice, h, hint, labelled } from "millwise/base/dom.js";
import { HOUR, number, titled, typedNumber } from "millwise/base/format.js";
import { given } from "millwise/base/lists.js";
import { isPinned } from "millwise/base/plan.js";
import { inputValue } from "millwise/base/time.js";
import { newId, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";

const OPERATORS_KINDS = [
  "line_down",
  "line_up",
  "maintenance",
  "line_slowed",
  "material_delayed",
  "quality_hold",
  "quality_release",
  "rework",
];

/**
 * @typedef {"line" | "stage" | "order" | "text" | "number" | "factor" | "time" | "soon" | "later"} FieldType
 * @typedef {[name: string, label: string, type: FieldType, mayStayEmpty?: boolean]} FormField
 * @typedef {HTMLInputElement | HTMLSelectElement} Control
 * @typedef {{ order?: string, stages?: string[] }} Preset The order, and the stages to choose from.
 * @typedef {[kind: string, name: string, stages?: string[]]} Offer
 */

/**
 * For each kind of event, its form.
 * @type {Record<string, [title: string, fields: FormField[]]>}
 */
export const FORMS = {
  line_down: [
    "Breakdown",
    [
      ["line", "Line", "line"],
      ["until", "Until (empty: not known)", "soon", true],
      ["at", "Since (empty: now)", "time", true],
      ["reason", "Reason", "text", true],
    ],
  ],
  maintenance: [
    "Maintenance",
    [
      ["line", "Line", "line"],
      ["start", "From", "soon"],
      ["end", "Until", "later"],
      ["reason", "Reason", "text", true],
    ],
  ],
  line_slowed: [
    "Slow line",
    [
      ["line", "Line", "line"],
      ["factor", "Work takes so many times as long", "factor"],
      ["until", "Until", "later"],
    ],
  ],
  order_changed: [
    "Due date or priority",
    [
      ["order", "Order", "order"],
      ["due", "Due (empty: as it is)", "time", true],
      ["priority", "Priority (empty: as it is)", "number", true],
    ],
  ],
  material_delayed: [
    "Delay",
    [
      ["order", "Order", "order"],
      ["until", "Until", "later"],
    ],
  ],
  quality_hold: ["Hold", [["order", "Order", "order"]]],
  quality_release: ["Release", [["order", "Order", "order"]]],
  rework: [
    "Rework",
    [
      ["order", "Order", "order"],
      ["stage", "From the stage", "stage"],
    ],
  ],
  pin: [
    "Pin",
    [
      ["order", "Order", "order"],
      ["stage", "Stage", "stage"],
      ["line", "Line", "line", true],
      ["start", "Start (with neither line nor start: where it is)", "time", true],
    ],
  ],
  unpin: [
    "Unpin",
    [
      ["order", "Order", "order"],
      ["stage", "Stage", "stage"],
    ],
  ],
  order_cancelled: ["Cancellation", [["order", "Order", "order"]]],
};

/** @type {(app: Live, order: Order) => Child} */
export function orderActions(app, order) {
  if (app.other || order.standing === "cancelled") return null;
  const ahead = [...new Set(order.operations.filter((op) => op.start >= app.now).map((op) => op.stage))];
  const begun = [...new Set(order.operations.filter((op) => op.start < app.now).map((op) => op.stage))];
  const pinned = [
    ...new Set(order.operations.filter((op) => op.start >= app.now && isPinned(op)).map((op) => op.stage)),
  ];
  /** @type {(Offer | false)[]} */
  const offers = [
    ahead.length > 0 && ["pin", "Pin", ahead],
    pinned.length > 0 && ["unpin", "Unpin", pinned],
    ["order_changed", "Change"],
    ["material_delayed", "Delay"],
    order.standing === "held" ? ["quality_release", "Release"] : ["quality_hold", "Hold"],
    begun.length > 0 && ["rework", "Rework", begun],
    ["order_cancelled", "Cancel order"],
  ];
  const offered = given(offers).filter(([kind]) =>
    app.may(OPERATORS_KINDS.includes(kind) ? "operator" : "planner"),
  );
  /** @type {(offer: Offer) => HTMLElement} */
  const opener = ([kind, name, stages]) =>
    button(name, () => openEventForm(app, kind, { order: order.id, stages }), {
      "data-about": `${order.id} ${stages}`,
    });
  return offered.length > 0 && h("div.controls", null, offered.map(opener));
}

/**
 * With `onAdd` the event can join a scenario.
 * @type {(app: Live, kind: string, preset?: Preset, onAdd?: ((event: PlantEvent) => void) | null) => void}
 */
export function openEventForm(app, kind, preset = {}, onAdd = null) {
  const [title, fields] = FORMS[kind];
  const controls = Object.fromEntries(
    fields.map(([name, , type, optional]) => [name, control(app, type, optional, preset)]),
  );
  if (controls.stage && controls.line) linkLines(app, controls.stage, controls.line);
  const id = newId();
  const read = () => eventOf(id, kind, controls);
  /** @type {DialogAction | false} */
  const tryIt = app.may("planner") && ["Preview", () => preview(app, [read()])];
  const send = async () => app.acknowledge(title, await post("event", { event: read() }));
  /** @type {(DialogAction | false)[]} */
  const actions = onAdd
    ? [["Send for real", send], ["Add to scenario", () => onAdd(read())], tryIt]
    : [tryIt, ["Send", send]];
  const hasTimes = Object.values(controls).some((input) => input.type === "datetime-local");
  const content = [
    fields.map(([name, label]) => labelled(label, controls[name])),
    hasTimes && hint(`Times are the plant's: ${app.status.plant.timezone}.`),
  ];
  openDialog(title, content, given(actions));
}

/** @type {(app: Live, events: PlantEvent[]) => Promise<void>} */
export async function preview(app, events) {
  await app.showPreview(() => post("what-if", { events }));
  location.hash = "plant";
}

/** @type {(app: Live, type: FieldType, optional: boolean | undefined, preset: Preset) => Control} */
function control(app, type, optional, preset) {
  const { stages } = app.status.plant;
  const required = !optional;
  /** @type {(value: string | null) => Control} */
  const time = (value) => h("input", { type: "datetime-local", required, value });
  return {
    line: () => choice(stages.flatMap((stage) => stage.lines)),
    stage: () =>
      choice((preset.stages ?? stages.map((stage) => stage.name)).map((name) => [name, titled(name)])),
    order: () => h("input", { required, value: preset.order ?? app.followed, readonly: "order" in preset }),
    text: () => h("input", { required }),
    number: () => h("input", { inputmode: "decimal" }),
    factor: () => h("input", { inputmode: "decimal", value: number(1.5, 1), required }),
    time: () => time(null),
    soon: () => time(inputValue(app.status.now + 2 * HOUR)),
    later: () => time(inputValue(app.status.now + 6 * HOUR)),
  }[type]();
}

/** @type {(app: Live, stage: Control, line: Control) => void} */
function linkLines(app, stage, line) {
  const offer = () => {
    const lines = app.status.plant.stages.find(({ name }) => name === stage.value)?.lines ?? [];
    line.replaceChildren(...choice([["", "Any"], ...lines]).options);
    line.value = "";
  };
  stage.addEventListener("change", offer);
  offer();
}

/**
 * A number is typed in the browser's locale, and sent with a decimal point.
 * @type {(input: Control) => string}
 */
function plainValue({ value, inputMode }) {
  if (inputMode !== "decimal" || !value.trim()) return value.trim();
  const typed = typedNumber(value);
  if (Number.isNaN(typed)) throw new Error(`“${value}” is not a number such as ${number(1234.5, 1)}.`);
  return `${typed}`;
}

/** @type {(id: string, kind: string, controls: Record<string, Control>) => PlantEvent} */
function eventOf(id, kind, controls) {
  const filled = Object.entries(controls).map(([name, input]) => [name, plainValue(input)]);
  const { due, priority, ...event } = Object.fromEntries(filled.filter(([, value]) => value));
  if (kind === "order_changed") {
    event.fields = { ...(due && { due }), ...(priority && { priority }) };
    if (!Object.keys(event.fields).length) throw new Error("Give a due date or a priority.");
  }
  return { id, kind, ...event };
}
