// A modal form. It stays open, with the reason, when the service refuses what it sends.
import { button, fill, h } from "millwise/base/dom.js";
import { refusalOf } from "millwise/live/api.js";

const FAULTS_SHOWN = 50;

/**
 * The last action is the main one.
 * @type {(title: string, content: Child, actions: DialogAction[],
 *   options?: { large?: boolean }) => HTMLDialogElement}
 */
export function openDialog(title, content, actions, { large = false } = {}) {
  const outcome = h("div", { role: "alert" });
  const buttons = actions.map(([name], n) =>
    h("button", { type: "submit", class: n === actions.length - 1 && "primary" }, name),
  );
  const cancel = button("Back", () => dialog.close());
  // The main button comes first, since Enter presses the first; the style sheet turns the row round.
  const row = h("div.actions", null, [...buttons].reverse(), cancel);
  const form = h("form.stack", { onsubmit: submit }, h("h2", null, title), content, outcome, row);
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { class: large && "large", "aria-label": title, onclose: () => dialog.remove() },
    form,
  );
  let isBusy = false;

  /** @type {(event: SubmitEvent) => Promise<void>} */
  async function submit(event) {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    fill(outcome, h("p.hint", null, "Working…"));
    try {
      const shown = await actions[buttons.indexOf(/** @type {HTMLButtonElement} */ (event.submitter))][1]();
      if (shown instanceof Node) fill(outcome, shown);
      else dialog.close();
    } catch (error) {
      fill(outcome, problems(refusalOf(error)));
    }
    isBusy = false;
  }

  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** @type {(refusal: { status: number, faults: string[] }) => HTMLElement} */
export function problems({ status, faults }) {
  const more = faults.length > FAULTS_SHOWN && `and ${faults.length - FAULTS_SHOWN} more`;
  const doubt = status === 0 && "It may not have arrived. Sending it again from here is safe.";
  const lines = [...faults.slice(0, FAULTS_SHOWN), more, doubt].filter(Boolean);
  return h(
    "div.problem.bad",
    null,
    lines.map((text) => h("p", null, text)),
  );
}
