// The operator's dialogs: how long a stop or delay will last, and what happened when and why.
import { button, h, labelled } from "millwise/base/dom.js";
import { MINUTE } from "millwise/base/format.js";
import { recall, remember } from "millwise/base/remembered.js";
import { inputValue, near } from "millwise/base/time.js";
import { newId, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";

const MINUTES_AGO = [0, 5, 15, 30, 60];
const REASONS_KEPT = 6;

/** @type {(minutes: number) => string} */
function lengthText(minutes) {
  return minutes < 60 ? `${minutes} min` : `${minutes / 60} h`;
}

/**
 * A delay counts from now, and so does a breakdown.
 * @type {(app: Live, question: string, minutes: number[], mayBeUnknown: boolean, then: (until: string | null,
 *   words: string) => void) => void}
 */
export function askDuration(app, question, minutes, mayBeUnknown, then) {
  /** @type {(text: string, length: number) => HTMLElement} */
  const answer = (text, length) => {
    const pick = () => {
      dialog.close();
      const end = app.status.now + length * MINUTE;
      if (length) then(new Date(end).toISOString(), `until ${near(end, app.status.now)}`);
      else then(null, "until further notice");
    };
    return button(text, pick, { class: "big" });
  };
  const answers = [
    ...minutes.map((length) => answer(lengthText(length), length)),
    mayBeUnknown && answer("Not known", 0),
  ];
  const dialog = openDialog(question, h("div.choices.grid", null, answers), [], { large: true });
}

/**
 * Asks when it happened, and for a stop why. The id is drawn once, so a second tap after a lost answer reports
 * nothing twice.
 * @type {(app: Live, text: string, fields: Unsent) => void}
 */
export function confirmReport(app, text, fields) {
  const [id, when] = [newId(), timeField(app)];
  const why = fields.kind === "line_down" ? reasonField(`${fields.line}`) : null;
  async function report() {
    const event = { id, ...fields, at: when.read(), reason: why?.read() };
    app.acknowledge(text, await post("event", { event }));
    why?.keep();
  }
  openDialog(text, [when.node, why?.node], [["Report", report]], { large: true });
}

/**
 * A button gives an instant, which is exact even in the hour that a clock change repeats.
 * @type {(app: Live) => { node: Child, read: () => string | undefined }}
 */
function timeField(app) {
  /** @type {string | undefined} */
  let at;
  const input = h("input", { type: "datetime-local", required: true, value: inputValue(app.status.now) });
  /** @type {(time: string | undefined, pressed?: number) => void} */
  function set(time, pressed) {
    at = time;
    for (const [n, choice] of choices.entries()) choice.setAttribute("aria-pressed", `${n === pressed}`);
  }
  const choices = MINUTES_AGO.map((ago, n) => {
    const pick = () => {
      const instant = app.status.now - ago * MINUTE;
      input.value = inputValue(instant);
      set(ago ? new Date(instant).toISOString() : undefined, n);
    };
    return button(ago ? `${lengthText(ago)} ago` : "Now", pick, { class: "big", "aria-pressed": `${!ago}` });
  });
  input.addEventListener("input", () => set(input.value));
  const node = [h("div.choices.even", null, choices), labelled(`When (${app.status.plant.timezone})`, input)];
  return { node, read: () => at };
}

/**
 * The reasons that were last given for the line on this tablet take one tap.
 * @type {(line: string) => { node: Child, read: () => string | undefined, keep: () => void }}
 */
function reasonField(line) {
  const [input, key] = [h("input", { maxlength: 200 }), `reasons:${line}`];
  /** @type {string[]} */
  const earlier = recall(key, []);
  const read = () => input.value.trim() || undefined;
  /** @type {(reason: string) => HTMLElement} */
  const offer = (reason) => button(reason, () => Object.assign(input, { value: reason }), { class: "big" });
  return {
    node: [labelled("Reason", input), earlier.length > 0 && h("div.choices", null, earlier.map(offer))],
    read,
    keep: () => remember(key, [...new Set([read(), ...earlier])].filter(Boolean).slice(0, REASONS_KEPT)),
  };
}
